"""An I²C bus with its TCA9548A multiplexers, through smbus2."""

import threading
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from imu_drivers.live.device import DeviceError
from imu_drivers.transports.access import cannot_open, lock, require
from limb_core.rig.driver import I2cPlace

Route = tuple[int, int] | None  # a multiplexer's address and channel


class I2cBus:
    """Shared by the threads of all chips on it. It is open while any of them is."""

    def __init__(self, number: int, places: Iterable[I2cPlace]) -> None:
        self._library = require("i2c")
        self.path = f"/dev/i2c-{number}"
        self.guard = threading.RLock()  # held over a selection and its transfer
        self._number = number
        self._muxes = {place.route[0] for place in places if place.route}
        self._users: set[object] = set()
        self._handle: Any = None
        self._selected: Route = None

    def join(self, user: object) -> None:
        """Open the bus for one more chip."""
        with self.guard:
            if self._handle is None:
                self._open()
            self._users.add(user)

    def leave(self, user: object) -> None:
        """Close the bus if this was the last chip."""
        with self.guard:
            self._users.discard(user)
            if self._handle is not None and not self._users:
                handle, self._handle, self._selected = self._handle, None, None
                handle.close()

    def transfer(self, route: Route, address: int, out: bytes, count: int = 0) -> bytes:
        """Write bytes, then read `count` with a repeated start. SMBus block reads would end at 32 bytes."""
        with self.guard:
            if route and route != self._selected:
                self._select(route)
            try:
                return self._exchange(address, out, count)
            except OSError:
                self._selected = None  # the multiplexer may have lost power too
                raise

    def _open(self) -> None:
        handle = self._library.SMBus()
        try:
            handle.open(self._number)
            lock(handle.fd)
        except OSError as error:
            handle.close()
            raise cannot_open(self.path, error, "Enable I²C, load the module i2c-dev, or set `bus`") from error
        self._handle = handle

    def _exchange(self, address: int, out: bytes, count: int) -> bytes:
        write = self._library.i2c_msg.write(address, out)
        reads = [self._library.i2c_msg.read(address, count)] if count else []
        self._handle.i2c_rdwr(write, *reads)
        return bytes(reads[0]) if reads else b""

    def _select(self, route: tuple[int, int]) -> None:
        mux, channel = route
        others = ({self._selected[0]} if self._selected else self._muxes) - {mux}
        self._selected = None
        for other in others:
            with suppress(OSError):  # one that does not answer connects nothing
                self._exchange(other, b"\0", 0)
        try:
            self._exchange(mux, bytes([1 << channel]), 0)
        except OSError as error:
            raise DeviceError(f"no TCA9548A answers at {mux:#x} on {self.path}. Check its wiring and `mux`") from error
        self._selected = route


class I2cChip:
    """The registers of one chip."""

    def __init__(self, bus: I2cBus, place: I2cPlace, address: int) -> None:
        self.bus, self._route, self._address = bus, place.route, address
        behind = f" channel {place.route[1]} of {place.route[0]:#x}" if place.route else ""
        self.name = f"{bus.path}{behind} address {address:#x}"

    def open(self) -> None:
        """Open the bus, if no other chip has."""
        self.bus.join(self)

    def close(self) -> None:
        """Close the bus, if no other chip needs it."""
        self.bus.leave(self)

    def read(self, register: int, count: int = 1) -> bytes:
        """Consecutive registers."""
        return self.bus.transfer(self._route, self._address, bytes([register]), count)

    def write(self, register: int, value: int) -> None:
        """One register."""
        self.bus.transfer(self._route, self._address, bytes([register, value]))
