"""A serial port, through pyserial."""

import errno
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from imu_drivers.live.device import DeviceError
from imu_drivers.transports.access import cannot_open, require

_WAIT_S = 0.05


class SerialPort:
    """Held exclusively while it is open."""

    def __init__(self, path: str, baud: int) -> None:
        self._library = require("serial")
        self.name, self.baud = str(Path(path).expanduser()), baud
        self._port: Any = None

    def open(self) -> None:
        """Open the port and discard what it had buffered."""
        try:
            self._port = self._library.Serial(self.name, self.baud, timeout=_WAIT_S, write_timeout=1.0, exclusive=True)
        except OSError as error:
            raise cannot_open(self.name, error, "Plug the device in; /dev/serial/by-id lists the ports") from error
        except ValueError as error:
            raise DeviceError(f"{self.name} does not take {self.baud} baud") from error
        with suppress(ValueError, NotImplementedError, AttributeError):
            self._port.set_low_latency_mode(True)  # FTDI adapters otherwise gather bytes for 16 ms

    def switch_to(self, baud: int) -> None:
        """Change the baud rate, and discard what came at the old one."""
        if baud != self.baud:
            self._port.baudrate = self.baud = baud
            self.discard()

    def discard(self) -> None:
        """Forget the bytes that have come."""
        self._port.read(self._port.in_waiting)

    def receive(self) -> bytes:
        """The bytes that have come, after a short wait for the first."""
        try:
            data = self._port.read(self._port.in_waiting or 1)
            return bytes(data + self._port.read(self._port.in_waiting) if len(data) == 1 else data)
        except OSError as error:
            raise OSError(errno.EIO, "unplugged") from error

    def receive_for(self, seconds: float) -> Iterator[bytes]:
        """The bytes of the time to come. The last read follows its end, so a stall of this process loses none."""
        deadline, last = time.monotonic() + seconds, False
        while not last:
            last = time.monotonic() >= deadline
            yield self.receive()

    def send(self, data: bytes) -> None:
        """Write all of the bytes."""
        self._port.write(data)

    def close(self) -> None:
        """Does nothing when it is closed."""
        port, self._port = self._port, None
        if port:
            port.close()
