"""The life of a node's process: start, spin, and a clean end."""

import gc
import logging
import os
import signal
import sys
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.logging import get_logger
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from limb_core.errors import LimbtrackError, log
from limb_core.ros.diagnostics import steady_timer

REFUSED = 2


class Finished(Exception):
    """Raised in a callback to end the node's process with status 0."""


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


def _spin(node: Node, stopping: list[int]) -> None:
    parent = os.getppid() if os.environ.get("LIMBTRACK_END_WITH_PARENT") else None

    def check() -> None:
        if stopping or parent not in (None, os.getppid()):
            raise Finished

    steady_timer(node, 0.1, check)
    executor = new_executor()
    executor.add_node(node)
    gc.freeze()  # a full collection of all that was imported would stall the node for tens of milliseconds
    try:
        executor.spin()
    except Finished:
        pass
    finally:
        executor.remove_node(node)


def run_node(create: Callable[[], Node]) -> None:
    """Spin a node until SIGINT, SIGTERM or `Finished`, then call its `close` if it has one. A refusal exits with 2.

    Signals only set a flag, so a second Ctrl-C cannot interrupt `close`, and ROS is still up while it runs.
    """
    stopping: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: stopping.append(received))
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    handler = _ToRos()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        node = create()
        handler.target = node.get_logger()
        try:
            _spin(node, stopping)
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
