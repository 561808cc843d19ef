"""Health reports on /diagnostics."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.timer import Timer

OK, WARN, ERROR, STALE = range(4)


@dataclass(frozen=True)
class Status:
    """The health of one sensor or task."""

    name: str
    level: int
    message: str
    values: Mapping[str, object] = field(default_factory=dict)


def steady_timer(node: Node, period_s: float, callback: Callable[[], None]) -> Timer:
    """A timer that keeps running when simulated time stands still or steps back."""
    return node.create_timer(period_s, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


class Diagnostics:
    """Publishes what `report` returns, as `<node>: <name>`, every `period_s` and on each call of `publish`."""

    def __init__(self, node: Node, report: Callable[[], Iterable[Status]], period_s: float = 1.0) -> None:
        self._node, self._report = node, report
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        steady_timer(node, period_s, self.publish)

    def publish(self) -> None:
        """Send the report now."""
        array = DiagnosticArray(status=[self._message(status) for status in self._report()])
        array.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(array)

    def _message(self, status: Status) -> DiagnosticStatus:
        return DiagnosticStatus(
            level=bytes([status.level]),
            name=f"{self._node.get_name()}: {status.name}",
            message=status.message,
            hardware_id=status.name,
            values=[
                KeyValue(key=key, value=f"{value:.6g}" if isinstance(value, float) else str(value))
                for key, value in status.values.items()
            ],
        )
