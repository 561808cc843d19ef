"""The AKM magnetometers inside InvenSense's nine-axis chips, reached through the chip's bypass switch."""

import struct
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from imu_drivers.live.device import Numbers
from imu_drivers.transports.i2c import I2cChip

ADDRESS = 0x0C
_BYPASS = 0x02
_OFF, _SINGLE, _FUSE_ROM = 0x00, 0x01, 0x0F
_READY, _OVERFLOW = 0x01, 0x08
_ADJUSTMENT_REGISTER = 0x10
_MODE_CHANGE_S = 0.001


@dataclass(frozen=True)
class Model:
    """What sets one AKM chip apart."""

    name: str
    mode: int  # the one that measures
    tesla_per_count: float
    axes: tuple[tuple[int, int], ...] = ((1, 1), (0, 1), (2, -1))  # index and sign, for the IMU's x, y and z
    identity: tuple[int, int] = (0x00, 0x48)  # register and value
    mode_register: int = 0x0A
    status_register: int = 0x02
    block: str = "<B3hB"  # from ST1 through ST2, which must be read for the data to go on changing
    invalid_bits: int = _OVERFLOW  # of ST2
    has_adjustment: bool = True


AK8963 = Model("AK8963", 0x16, 0.15e-6)
AK8975 = Model("AK8975", _SINGLE, 0.3e-6, invalid_bits=_OVERFLOW | 0x04)
AK09916 = Model(
    "AK09916",
    0x08,
    0.15e-6,
    axes=((0, 1), (1, -1), (2, -1)),
    identity=(0x01, 0x09),
    mode_register=0x31,
    status_register=0x10,
    block="<B3hxB",
    has_adjustment=False,
)


class AkmMagnetometer:
    """All of them have one address. Where two share wires, each is switched through only while it is spoken to."""

    def __init__(self, model: Model, chip: I2cChip, imu: I2cChip, bypass_register: int, shares_wires: bool) -> None:
        self._model, self._chip, self._imu = model, chip, imu
        self._bypass_register, self._shares_wires = bypass_register, shares_wires
        self._scales: Numbers = (model.tesla_per_count,) * 3
        self.remarks: list[str] = []

    @contextmanager
    def _reached(self) -> Iterator[None]:
        with self._chip.bus.guard:
            if self._shares_wires:
                self._imu.write(self._bypass_register, _BYPASS)
            try:
                yield
            finally:
                if self._shares_wires:
                    self._imu.write(self._bypass_register, 0)

    def _enter(self, mode: int) -> None:
        for step in (_OFF, mode):
            self._chip.write(self._model.mode_register, step)
            time.sleep(_MODE_CHANGE_S)

    def start(self) -> bool:
        """Read the factory's adjustment and start measuring. False if the magnetometer does not answer."""
        if not self._shares_wires:
            self._imu.write(self._bypass_register, _BYPASS)
            time.sleep(_MODE_CHANGE_S)
        with self._reached():
            try:
                if self._chip.read(self._model.identity[0])[0] != self._model.identity[1]:
                    return False
            except OSError:
                return False
            if self._model.has_adjustment:
                self._adjust()
            self._enter(self._model.mode)
        return True

    def _adjust(self) -> None:
        self._enter(_FUSE_ROM)
        adjustment = self._chip.read(_ADJUSTMENT_REGISTER, 3)
        if set(adjustment) in ({0x00}, {0xFF}):
            self.remarks.append(f"the sensitivity adjustment of its {self._model.name} is blank, and is left out")
        else:
            self._scales = tuple(self._model.tesla_per_count * (value + 128) / 256 for value in adjustment)

    def restart(self) -> None:
        """Set it measuring again after a loss of power."""
        with self._reached():
            self._enter(self._model.mode)

    def poll(self) -> tuple[Numbers | None, bool]:
        """A new reading in tesla along the IMU's axes, if there is one, and whether the field was out of range."""
        model = self._model
        with self._reached():
            # Reading on through ST2 before the data is ready could discard a sample that lands meanwhile.
            if not self._chip.read(model.status_register)[0] & _READY:
                return None, False
            block = self._chip.read(model.status_register, struct.calcsize(model.block))
            if model.mode == _SINGLE:
                self._chip.write(model.mode_register, _SINGLE)
        _, *counts, status = struct.unpack(model.block, block)
        if status & model.invalid_bits:
            return None, bool(status & _OVERFLOW)
        return tuple(sign * counts[axis] * self._scales[axis] for axis, sign in model.axes), False
