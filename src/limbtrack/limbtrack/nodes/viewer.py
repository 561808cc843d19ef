"""The viewer node: the live graph in a browser, through the public topics and services alone."""

import queue
import time
from dataclasses import dataclass
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.client import Client
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription
from rclpy.task import Future
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, String
from std_srvs.srv import Trigger

from limb_core.ros import qos
from limb_core.ros.diagnostics import steady_timer
from limb_core.ros.parameters import declare
from limb_core.ros.spin import run_node
from limb_core.segments import SIDES
from limbtrack.viewer import LOOPBACK, PORT
from limbtrack.viewer.angles import Angles
from limbtrack.viewer.health import Banner, Report, Reports, Sensors
from limbtrack.viewer.person import Person
from limbtrack.viewer.recording import Recording
from limbtrack.viewer.server import start_server, stop_server
from limbtrack.viewer.services import Answer
from limbtrack.viewer.wizard import Wizard

_STALE_S = 1.0  # a number older than this is taken off the screen
_LONGEST_CALL_S = 120.0
_STREAMS = {"joint_states": JointState, "joint_angles": JointState}
_STREAMS |= {f"{side}_pinch_aperture": Float64 for side in SIDES}


@dataclass(frozen=True)
class Parameters:
    """docs/ros.md explains them."""

    host: str = LOOPBACK
    port: int = PORT
    open_browser: bool = False


class _Services:
    """Takes calls from the web server's threads and makes them in the node's."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._offered: set[str] = set()
        self._clients: dict[str, Client] = {}
        self._asked: queue.SimpleQueue[tuple[str, Answer]] = queue.SimpleQueue()
        self._calls: list[tuple[str, Answer, float, Future | None]] = []

    def offers(self, name: str) -> bool:
        return self._node.resolve_service_name(name) in self._offered

    def call(self, name: str, answer: Answer) -> None:
        self._asked.put((name, answer))

    def work(self) -> None:
        self._offered = {name for name, _ in self._node.get_service_names_and_types()}
        while not self._asked.empty():
            self._calls.append((*self._asked.get(), time.monotonic(), None))
        calls, self._calls = self._calls, []
        for name, answer, asked_at, future in calls:
            if name not in self._clients:
                self._clients[name] = self._node.create_client(Trigger, name)
            ready, waited_s = self._clients[name].service_is_ready(), time.monotonic() - asked_at
            if future is None and ready:
                future = self._clients[name].call_async(Trigger.Request())
            if future is not None and (response := future.result()) is not None:
                answer(response.success, response.message)
            elif waited_s > (_LONGEST_CALL_S if ready else 5.0):
                answer(False, f"{name.partition('/')[0]} does not answer.")
            else:
                self._calls.append((name, answer, asked_at, future))


class Viewer(Node):
    """Listens to the fast topics only while a browser is connected."""

    def __init__(self) -> None:
        super().__init__("viewer")
        settings = declare(self, Parameters)
        self._server = server = start_server(settings.host, settings.port, settings.open_browser)
        self._graph, self._reports = _Services(self), Reports()
        self._person, self._banner = Person(server), Banner(server)
        self._wizard, self._recording = Wizard(server, self._graph), Recording(server, self._graph)
        self._sensors, self._angles = Sensors(server), Angles(server)
        self._listening: list[Subscription] = []
        # The latest message by topic and size: trackers that share a topic send messages of different sizes.
        self._latest: dict[tuple[str, int], tuple[float, bytes]] = {}
        self._drawn_at = 0.0
        self.create_subscription(String, "robot_description", lambda m: self._person.describe(m.data), qos.LATCHED)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, qos.LISTEN)
        steady_timer(self, 1 / 30, self._draw)
        steady_timer(self, 0.2, self._refresh)

    def close(self) -> None:
        """Stop serving."""
        stop_server(self._server)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            node, _, subject = status.name.partition(": ")
            values = {pair.key: pair.value for pair in status.values}
            self._reports.add(Report(node, subject, ord(status.level), status.message, values))

    def _keep(self, topic: str, data: bytes) -> None:
        self._latest[topic, len(data)] = time.monotonic(), data

    def _since(self, start: float, topic: str) -> list[Any]:
        newer = [kept for (name, _), kept in self._latest.items() if name == topic and kept[0] > start]
        return [deserialize_message(data, _STREAMS[topic]) for _, data in newer]

    def _joints(self, start: float, topic: str) -> dict[str, float]:
        return {
            name: at for each in self._since(start, topic) for name, at in zip(each.name, each.position, strict=False)
        }

    def _draw(self) -> None:
        start, self._drawn_at = self._drawn_at, time.monotonic()
        if positions := self._joints(start, "joint_states"):
            self._person.move(positions)

    def _refresh(self) -> None:
        watched = bool(self._server.get_clients())
        if watched and not self._listening:
            self._listening = [
                self.create_subscription(kind, topic, partial(self._keep, topic), qos.LATEST, raw=True)
                for topic, kind in _STREAMS.items()
            ]
        while self._listening and not watched:
            self.destroy_subscription(self._listening.pop())
        self._graph.work()
        self._wizard.refresh()
        reports, start = self._reports.current(), time.monotonic() - _STALE_S
        for panel in (self._banner, self._sensors, self._recording):
            panel.show(reports)
        distances = {t: each.data for t, kind in _STREAMS.items() if kind is Float64 for each in self._since(start, t)}
        self._angles.show(self._joints(start, "joint_angles"), distances)


def main() -> None:
    """Run the node."""
    run_node(Viewer)


if __name__ == "__main__":
    main()
