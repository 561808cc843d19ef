"""Publishing serialised messages at a high rate."""

from collections.abc import Callable

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.publisher import Publisher

from limb_core.errors import log

Send = Callable[[bytes], bool]


def sender(publisher: Publisher) -> Send:
    """A function that publishes, and tells whether the middleware took the message.

    Fast DDS refuses one now and then while a reliable subscriber cannot keep up, which must not end the node.
    `Publisher.publish` guards against the publisher's destruction, which doubles its cost: stop sending before that.
    """
    publish, warned = publisher.handle.publish_raw, False

    def send(message: bytes) -> bool:
        nonlocal warned
        try:
            publish(message)
        except rclpy_implementation.RCLError:
            if not warned:
                warned = True
                log.warning(
                    f"A message on {publisher.topic_name} was refused. A subscriber or the network is too slow."
                )
            return False
        return True

    return send
