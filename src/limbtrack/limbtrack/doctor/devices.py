"""Observes sensors through their drivers, as the driver node would, but without ROS."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence

from imu_drivers.links import settings_by_link
from imu_drivers.live.connection import Connection, Sample, stop_all
from imu_drivers.live.device import DeviceBusyError
from imu_drivers.live.factory import create_devices
from limb_core import LimbtrackError, Rig
from limb_core.errors import muted
from limbtrack.doctor.findings import Finding, note, wrong
from limbtrack.doctor.observation import Observation, table

_CONNECT_S = 10.0  # for each device, since Bluetooth connects one at a time
_SILENT_S = 3.0
_MOST_BAD_FRAMES = 0.01  # share; a port that is opened in mid-frame may give one


def _sentence(text: str) -> str:
    return text if text.endswith("?") else f"{text}."


def _wait_for_all(connections: Sequence[Connection]) -> None:
    """Until each streams, has failed, or has been open and silent for a while."""
    deadline = time.monotonic() + _CONNECT_S * len(connections)
    opened: dict[Connection, float] = {}
    waiting = list(connections)
    while waiting and (now := time.monotonic()) < deadline:
        for connection in waiting:
            if connection.is_open:
                opened.setdefault(connection, now)
        waiting = [c for c in waiting if not (c.traffic.ticks or c.fault or now - opened.get(c, now) > _SILENT_S)]
        time.sleep(0.02)


def _driver_findings(connection: Connection, segment: str) -> Iterator[Finding]:
    device, tally, traffic = connection.device, connection.tallies[segment], connection.traffic
    if connection.fault or not tally.samples:
        silence = device.explain_silence(segment) if connection.is_open else "it does not finish connecting"
        yield wrong(_sentence(f"{device.name}: {connection.fault or silence}"))
        return
    yield from (note(_sentence(f"{device.name}: {remark}")) for remark in device.remarks)
    if traffic.reconnections:
        yield wrong("The connection was lost during the check. Look at its cable, power or radio range.")
    if device.bad_frames > max(1, _MOST_BAD_FRAMES * traffic.ticks):
        yield wrong(f"{device.bad_frames} frames were damaged. Check the cable and the baud rate.")
    if tally.invalid:
        yield wrong(f"{tally.invalid} samples were not finite or repeated their time.")
    if tally.clipped:
        yield note(f"{tally.clipped} samples were clipped. Choose a wider range, or keep magnets further away.")


class _Collector:
    def __init__(self) -> None:
        self.inertial: dict[str, list[tuple[float, ...]]] = defaultdict(list)
        self.field: dict[str, list[tuple[float, ...]]] = defaultdict(list)

    def deliver(self, samples: list[Sample]) -> None:
        now = time.time()
        for segment, stamp_ns, inertial, field in samples:
            if inertial:
                self.inertial[segment].append((now, stamp_ns * 1e-9, *inertial))
            if field:
                self.field[segment].append((now, stamp_ns * 1e-9, *field))

    def observation(self, connection: Connection, segment: str) -> Observation:
        device, traffic = connection.device, connection.traffic
        return Observation(
            device.name,
            table(self.inertial[segment][:], 8),
            table(self.field[segment][:], 5),
            list(_driver_findings(connection, segment)),
            device.rate_hz,
            device.has_magnetometer or connection.tallies[segment].blank_fields > 0,
            traffic.lost / max(1, traffic.lost + traffic.ticks),
        )


def observe_devices(rig: Rig, duration_s: float) -> tuple[dict[str, Observation], dict[str, str]]:
    """The sensors that have a driver; and apart, those whose device another program holds, with that message."""
    observations: dict[str, Observation] = {}
    collector, connections = _Collector(), []
    for link, sensors in settings_by_link(rig).items():
        try:
            connections += [Connection(device, collector.deliver) for device in create_devices(sensors)]
        except LimbtrackError as error:
            observations |= dict.fromkeys(sensors, Observation(link, table([], 8), table([], 5), [wrong(str(error))]))
    busy: dict[str, str] = {}
    with muted():  # the findings say the same
        try:
            for connection in connections:
                connection.start()
            _wait_for_all(connections)
            if any(connection.traffic.ticks for connection in connections):
                time.sleep(duration_s)
            for connection in connections:
                if isinstance(connection.fault, DeviceBusyError):
                    busy |= dict.fromkeys(connection.device.segments, str(connection.fault))
                else:
                    observations |= {name: collector.observation(connection, name) for name in connection.tallies}
        finally:
            stop_all(connections)
    return observations, busy
