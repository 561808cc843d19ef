"""What a driver has to provide, and what it hands on."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

Numbers = tuple[float, ...]

CLIPPED_COUNTS = 32700  # some chips saturate a little short of the largest int16


class DeviceError(Exception):
    """A device cannot be used just now. The message gives the cause and the way out; the driver tries again."""


class DeviceBusyError(DeviceError):
    """Another program has the device."""


class Reading(NamedTuple):
    """One sensor's part of a tick, in SI units and in one right-handed frame."""

    segment: str
    inertial: Numbers | None  # gyr, then acc
    field: Numbers | None = None
    clipped: bool = False


class Tick(NamedTuple):
    """All that a device measured at one time."""

    time_s: float  # on the device's clock, with its wrap-around undone
    readings: Sequence[Reading]
    lost: int = 0  # ticks that went missing just before this one
    after_break: bool = False  # its time does not follow on from the last tick's


class Device(ABC):
    """Sensors that share one clock and one connection. One thread calls its methods."""

    patience_s = 2.0  # of silence, before the connection is made anew

    def __init__(self, name: str, segments: Sequence[str]) -> None:
        self.name = name  # what and where it is, for messages
        self.segments = tuple(segments)
        self.rate_hz: float | None = None  # what it should deliver, if that is known
        self.has_magnetometer = False  # whether it should deliver the field
        self.bad_frames = 0
        self.remarks: list[str] = []  # what the user should know about this connection

    @abstractmethod
    def open(self) -> None:
        """Connect and start the stream, or raise DeviceError or OSError."""

    @abstractmethod
    def read(self) -> list[Tick]:
        """Wait for new ticks, but not much over 0.1 s. Raise DeviceError or OSError when the connection is lost."""

    @abstractmethod
    def close(self) -> None:
        """Let go of the device, also after an `open` that failed."""

    def explain_silence(self, segment: str) -> str:
        """Why a segment has no samples although the connection stands."""
        return "no samples arrive"
