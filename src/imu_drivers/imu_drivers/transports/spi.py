"""An InvenSense chip's registers over SPI, through spidev."""

from typing import Any

from imu_drivers.transports.access import cannot_open, lock, require

_READ = 0x80
_WRITE_SPEED_HZ = 1_000_000  # some chips of the family take settings no faster


class SpiChip:
    """The kernel keeps the transfers of chips on one bus apart."""

    def __init__(self, bus: int, chip_select: int, speed_hz: float) -> None:
        self._library = require("spi")
        self.name = f"/dev/spidev{bus}.{chip_select}"
        self._place, self._speed_hz = (bus, chip_select), round(speed_hz)
        self._handle: Any = None

    def open(self) -> None:
        """Open the device file."""
        self._handle = self._library.SpiDev()
        try:
            self._handle.open(*self._place)
            lock(self._handle.fileno())
        except OSError as error:
            raise cannot_open(self.name, error, "Enable SPI, or set `bus` and `chip_select`") from error
        self._handle.mode = 0

    def close(self) -> None:
        """Does nothing when it is closed."""
        handle, self._handle = self._handle, None
        if handle is not None:
            handle.close()

    def read(self, register: int, count: int = 1) -> bytes:
        """Consecutive registers. The byte that comes back during the address means nothing."""
        return bytes(self._handle.xfer2([register | _READ, *bytes(count)], self._speed_hz)[1:])

    def write(self, register: int, value: int) -> None:
        """One register."""
        self._handle.xfer2([register, value], min(self._speed_hz, _WRITE_SPEED_HZ))
