"""The life of a node's process: start, spin, and a clean end."""

import gc
import logging
import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.logging import get_logger
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from limb_core.errors import REFUSED, LimbtrackError, log
from limb_core.ros.diagnostics import steady_timer

_endings: list[LimbtrackError | None] = []


def end_process(refusal: LimbtrackError | None = None) -> None:
    """Let the node end within a tenth of a second. Callbacks use this, as an executor logs exceptions as fatal."""
    _endings.append(refusal)


class _ToRos(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.target = get_logger("limbtrack")

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            self.target.warning(record.getMessage())
        else:
            self.target.info(record.getMessage())


def new_executor(context: Any = None) -> Any:
    """The events executor takes half the CPU of the default one. Humble lacks it."""
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor(context=context)
    return EventsExecutor(context=context)


def _spin(node: Node) -> None:
    parent = os.environ.get("LIMBTRACK_PARENT")  # set by `limbtrack run`
    executor = new_executor()
    ended: Future = Future(executor=executor)

    def check() -> None:
        if not ended.done() and (_endings or parent not in (None, str(os.getppid()))):
            ended.set_result(None)

    steady_timer(node, 0.1, check)
    executor.add_node(node)
    gc.freeze()  # a full collection of all that was imported would stall the node for tens of milliseconds
    try:
        while not ended.done():
            # The wheels' events executor hangs in a busy loop when it is spun with no time limit.
            executor.spin_until_future_complete(ended, timeout_sec=3600.0)
    finally:
        executor.remove_node(node)
    if _endings and _endings[0]:
        raise _endings[0]


def _configure_middleware() -> None:
    """Our defaults, wherever the user has chosen nothing."""
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    chosen = any(name.startswith(("FASTDDS_", "FASTRTPS_")) for name in os.environ)
    if not chosen and not any(Path().glob("DEFAULT_FAST*_PROFILES.xml")):
        os.environ["FASTDDS_DEFAULT_PROFILES_FILE"] = str(Path(__file__).with_name("fastdds.xml"))


def run_node(create: Callable[[], Node]) -> None:
    """Spin a node until SIGINT, SIGTERM or `end_process`, then call its `close` if it has one. A refusal exits with 2.

    Signals only set a flag, so a second Ctrl-C cannot interrupt `close`, and ROS is still up while it runs.
    """
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: end_process())
    _configure_middleware()
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    handler = _ToRos()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        node = create()
        handler.target = node.get_logger()
        try:
            _spin(node)
        finally:
            getattr(node, "close", lambda: None)()
            node.destroy_node()
    except LimbtrackError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(REFUSED)
    finally:
        rclpy.try_shutdown()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)  # Python restores the default handlers while it exits
