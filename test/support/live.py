"""Drivers at work on pseudo-terminals and loopback sockets that the test opens."""

import os
import select
import socket
import struct
import termios
import threading
import time
import tty
import zlib
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest

from imu_drivers.links import settings_by_link
from imu_drivers.live.connection import Connection, stop_all
from imu_drivers.live.factory import create_devices
from limb_core import Rig

SCALES = (2**-10, 2**-9, 2**-23)  # exact as float32


def devices_of(**drivers):
    rig = Rig(version=1, sensors={segment: {"driver": driver} for segment, driver in drivers.items()})
    return [device for sensors in settings_by_link(rig).values() for device in create_devices(sensors)]


def wait_until(condition, timeout_s=30):
    """The timeout only guards against a hang."""
    end = time.monotonic() + timeout_s
    while not condition():
        if time.monotonic() > end:
            pytest.fail("timed out")
        time.sleep(0.01)


class Running:
    """`with Running(trunk={...}) as run:` keeps the drivers connected, and gathers what they deliver."""

    def __init__(self, **drivers):
        self.samples = []
        self.connections = [Connection(device, self.samples.extend) for device in devices_of(**drivers)]

    def __enter__(self):
        for connection in self.connections:
            connection.start()
        return self

    def __exit__(self, *_):
        stop_all(self.connections)

    def rows(self, segment="trunk", part=2):
        """Stamps in nanoseconds, and the gyr and acc or, with part=3, the field."""
        rows = [sample for sample in self.samples[:] if sample[0] == segment and sample[part]]
        return np.array([row[1] for row in rows], np.int64), np.array([row[part] for row in rows])

    def wait_for(self, count, segment="trunk"):
        [tally] = [c.tallies[segment] for c in self.connections if segment in c.tallies]
        wait_until(lambda: tally.samples >= count and len(self.rows(segment)[0]) >= count)
        return self.rows(segment)

    def wait_open(self):
        wait_until(lambda: all(connection.is_open for connection in self.connections))

    def health(self, segment="trunk"):
        [connection] = [connection for connection in self.connections if segment in connection.tallies]
        return next(health for health in connection.report() if health.segment == segment)

    def wait_to_say(self, words, segment="trunk"):
        said = []
        wait_until(lambda: said.append(self.health(segment)) or words in said[-1].message)
        return said[-1]


class Cable:
    """The device's end of a pseudo-terminal. The driver's end is a link at `path`, which unplugging removes."""

    def __init__(self, path):
        self.path, self._device_end = str(path), None
        self._guard = threading.Lock()
        self.plug_in()

    def plug_in(self):
        device_end, self._driver_end = os.openpty()
        tty.setraw(self._driver_end)
        os.set_blocking(device_end, False)
        Path(self.path).symlink_to(os.ttyname(self._driver_end))
        self._device_end = device_end

    def unplug(self):
        with self._guard:
            if self._device_end is not None:
                Path(self.path).unlink()
                os.close(self._device_end)
                os.close(self._driver_end)
                self._device_end = None

    def is_set_to(self, baud):
        with self._guard:
            return self._device_end is not None and termios.tcgetattr(self._device_end)[4] == getattr(
                termios, f"B{baud}"
            )

    def write(self, data, wait=True):
        """Without `wait`, what does not fit is lost, as on a wire."""
        while data:
            with self._guard, suppress(BlockingIOError):
                data = b"" if self._device_end is None else data[os.write(self._device_end, data) :]
            if not wait:
                return
            time.sleep(0.0005)

    def read(self):
        with self._guard:
            ready = self._device_end is not None and select.select([self._device_end], [], [], 0)[0]
            return os.read(self._device_end, 4096) if ready else b""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()


@contextmanager
def repeating(step, period_s=0.005):
    """Calls `step` on a thread for as long as the block lasts."""
    ended = threading.Event()

    def run():
        while not ended.wait(period_s):
            step()

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


class Pace:
    """The numbers of the samples that have fallen due."""

    def __init__(self, rate_hz):
        self.rate_hz, self._began, self._next = rate_hz, time.monotonic(), 0

    def due(self):
        first, self._next = self._next, int((time.monotonic() - self._began) * self.rate_hz)
        return range(first, self._next)


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def hub_frame(sequence, time_us, records, scales=SCALES, version=1):
    """Written from docs/hub_protocol.md. Records are (sensor, flags, counts)."""
    body = b"".join(struct.pack(f"<BB{len(counts)}h", sensor, flags, *counts) for sensor, flags, counts in records)
    head = struct.pack("<BBHHI3f", version, len(records), 28 + len(body), sequence % 2**16, time_us % 2**32, *scales)
    return b"LT" + head + body + struct.pack("<I", zlib.crc32(b"LT" + head + body))
