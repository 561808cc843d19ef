"""What InvenSense's chips have in common: a FIFO of big-endian records, whose count is the chip's clock."""

import math
import struct
import time
from abc import abstractmethod
from dataclasses import dataclass
from typing import Protocol, get_args

from imu_drivers.live.device import CLIPPED_COUNTS, Device, DeviceError, Numbers, Reading, Tick
from imu_drivers.transports.i2c import I2cChip
from imu_drivers.transports.spi import SpiChip
from limb_core.arrays import GRAVITY
from limb_core.rig.driver import AccRange, GyrRange, I2cImu, Icm20602

START_S = 0.1  # after a reset, and for the gyroscope to swing up
RESET, WAKE_ON_PLL, FIFO_ON = 0x80, 0x01, 0x40
BANDWIDTHS_HZ = {1: 184, 2: 92, 3: 41, 4: 20, 5: 10, 6: 5}  # by the code of the low-pass filter

# The registers of the MPU family, which the ICM-20602 keeps.
SMPLRT_DIV, CONFIG, GYRO_CONFIG, ACCEL_CONFIG, ACCEL_CONFIG2, FIFO_EN = 0x19, 0x1A, 0x1B, 0x1C, 0x1D, 0x23
USER_CTRL, PWR_MGMT_1, PWR_MGMT_2, FIFO_COUNT, FIFO_R_W, WHO_AM_I = 0x6A, 0x6B, 0x6C, 0x72, 0x74, 0x75
_FIFO_RESET = 0x04

_POLL_S = (0.004, 0.01)  # the shortest and the longest time between reads
_MAGNETOMETER_PATIENCE_S = 1.0
_MOST_FAILED_READS = 5  # in a row


class Magnetometer(Protocol):
    """A chip that is polled beside the FIFO. Neither method may take long, as the FIFO fills meanwhile."""

    def restart(self) -> None:
        """Set it measuring again after a loss of power."""

    def poll(self) -> tuple[Numbers | None, bool]:
        """A new reading in tesla along the IMU's axes, if there is one, and whether the field was out of range."""


@dataclass(frozen=True)
class Fifo:
    """Where a chip's FIFO is, and what it holds."""

    size_bytes: int
    record: str = ">6h"  # acc, then gyr
    count_register: int = FIFO_COUNT
    data_register: int = FIFO_R_W


class FifoChip(Device):
    """The reading of the FIFO. A driver adds the set-up of its chip."""

    base_rate_hz = 1000.0

    def __init__(self, model: str, segment: str, settings: I2cImu | Icm20602, chip: I2cChip | SpiChip) -> None:
        super().__init__(f"{model} at {chip.name}", [segment])
        self.chip, self.fifo = chip, Fifo(512)
        self.magnetometer: Magnetometer | None = None
        self.divider = max(0, round(self.base_rate_hz / settings.rate) - 1)
        self.rate_hz = self._rate_hz = self.base_rate_hz / (self.divider + 1)
        # The widest filter that still ends below half the rate.
        self.low_pass = next((code for code, hz in BANDWIDTHS_HZ.items() if hz <= self._rate_hz / 2), 6)
        self.gyr_code = get_args(GyrRange).index(settings.gyr_range)
        self.acc_code = get_args(AccRange).index(settings.acc_range)
        self._gyr_scale = math.radians(settings.gyr_range) / 32768
        self._acc_scale = settings.acc_range * GRAVITY / 32768

    @abstractmethod
    def identify(self) -> None:
        """Raise DeviceError unless the right chip answers."""

    @abstractmethod
    def set_up(self) -> None:
        """Reset and configure the chip, and set `magnetometer` if one answers."""

    def empty_fifo(self) -> None:
        """Discard what the FIFO holds, and let it fill."""
        self.chip.write(USER_CTRL, _FIFO_RESET)
        self.chip.write(USER_CTRL, FIFO_ON)

    def read_id(self, register: int = WHO_AM_I) -> int:
        """The chip's number."""
        try:
            return self.chip.read(register)[0]
        except OSError as error:
            raise DeviceError("no chip answers. Check its wiring, `address` and `channel`") from error

    def set_up_mpu_registers(self, has_acc_filter: bool = True) -> None:
        """Wake a chip of the MPU family, and set its rate, filters and ranges."""
        self.chip.write(PWR_MGMT_1, WAKE_ON_PLL)
        self.chip.write(PWR_MGMT_2, 0)
        time.sleep(START_S)
        self.chip.write(SMPLRT_DIV, self.divider)
        self.chip.write(CONFIG, self.low_pass)
        self.chip.write(GYRO_CONFIG, self.gyr_code << 3)
        self.chip.write(ACCEL_CONFIG, self.acc_code << 3)
        if has_acc_filter:
            self.chip.write(ACCEL_CONFIG2, self.low_pass)

    def open(self) -> None:
        self.chip.open()
        self.identify()  # before any write, which another kind of chip would misunderstand
        self.magnetometer = None
        self.set_up()
        self.has_magnetometer = self.magnetometer is not None
        self.empty_fifo()
        self._records = self._lost = self._failed_reads = 0
        self._emptied_s = self._field_s = time.monotonic()

    def close(self) -> None:
        self.chip.close()

    def explain_silence(self, segment: str) -> str:
        return "it has stopped sampling. Check its power"

    def read(self) -> list[Tick]:
        poll_s = min(max(1 / self._rate_hz, _POLL_S[0]), _POLL_S[1])
        time.sleep(max(0.0005, self._emptied_s + poll_s - time.monotonic()))
        records = self._drain()
        field, saturated = self._poll_magnetometer() if records else (None, False)
        gyr, acc, ticks = self._gyr_scale, self._acc_scale, []
        for left, c in zip(range(len(records), 0, -1), records, strict=True):
            inertial = (c[3] * gyr, c[4] * gyr, c[5] * gyr, c[0] * acc, c[1] * acc, c[2] * acc)
            clipped = max(c) >= CLIPPED_COUNTS or min(c) <= -CLIPPED_COUNTS or (saturated and left == 1)
            reading = Reading(self.segments[0], inertial, field if left == 1 else None, clipped)
            self._records += 1
            ticks.append(Tick(self._records / self._rate_hz, [reading], self._lost, self._lost > 0))
            self._lost = 0
        return ticks

    def _drain(self) -> list[tuple[int, ...]]:
        """The whole records in the FIFO. Once it has run over they are out of step, and are all discarded."""
        size, began_s = struct.calcsize(self.fifo.record), time.monotonic()
        room = self.fifo.size_bytes // size
        if (filling := self._try_read(self.fifo.count_register, 2)) is None:
            return []
        count = int.from_bytes(filling, "big") // size
        data = self._try_read(self.fifo.data_register, count * size) if 0 < count < room else b""
        # It may also run over between the two reads, if this thread is held up there.
        if data is not None and count + (time.monotonic() - began_s) * self._rate_hz < room - 1:
            self._emptied_s, self._failed_reads = began_s, 0
            return list(struct.iter_unpack(self.fifo.record, data))
        self.identify()  # a loose SPI wire reads as a FIFO that is more than full
        self.empty_fifo()
        now_s = time.monotonic()
        self._lost += max(1, round((now_s - self._emptied_s) * self._rate_hz))
        self._emptied_s = now_s
        return []

    def _try_read(self, register: int, count: int) -> bytes | None:
        """None for a transfer that fails now and then, as they do on long wires. A new start would cost 0.3 s."""
        try:
            return self.chip.read(register, count)
        except (OSError, DeviceError):
            self.bad_frames += 1
            self._failed_reads += 1
            if self._failed_reads > _MOST_FAILED_READS:
                raise
            return None

    def _poll_magnetometer(self) -> tuple[Numbers | None, bool]:
        """A magnetometer that fails does not stop the other six axes."""
        if self.magnetometer is None:
            return None, False
        try:
            if self._emptied_s - self._field_s > _MAGNETOMETER_PATIENCE_S:
                self._field_s = self._emptied_s
                self.magnetometer.restart()
            field, saturated = self.magnetometer.poll()
        except (OSError, DeviceError):
            return None, False
        if field or saturated:
            self._field_s = self._emptied_s
        return field, saturated
