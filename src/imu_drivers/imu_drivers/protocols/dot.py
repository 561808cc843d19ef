"""The Movella DOT's Bluetooth service: characteristics, commands, and the payload of rate quantities with the field."""

import math
import struct
from typing import NamedTuple

_UUID = "1517{:04x}-4947-11e9-8646-d663bd873d93"
DEVICE_CONTROL, MEASUREMENT_CONTROL, MEDIUM_PAYLOAD = (_UUID.format(short) for short in (0x1002, 0x2001, 0x2003))

_MODE = 20
START, STOP = bytes([1, 1, _MODE]), bytes([1, 0, _MODE])
FIXED_RATE_HZ = 60  # of firmware whose device control has no rate

_PAYLOAD = struct.Struct("<I3f3f3h")
_PADDED_BYTES = 40
_RATE = slice(24, 26)
_SELECT_RATE = b"\x10"
_COUNTS_PER_FIELD = 4096


class Sample(NamedTuple):
    """One notification."""

    time_us: int  # wraps at 2**32
    gyr: tuple[float, ...]  # rad/s
    acc: tuple[float, ...]  # m/s², with gravity
    mag: tuple[float, ...]  # the Earth's field is about 1


def parse(payload: bytes) -> Sample | None:
    """The sample, or None for a payload of another size or with numbers that are not finite."""
    if not _PAYLOAD.size <= len(payload) <= _PADDED_BYTES:
        return None
    time_us, *values = _PAYLOAD.unpack_from(payload)
    if not math.isfinite(sum(values)):
        return None
    gyr, mag = tuple(map(math.radians, values[3:6])), tuple(count / _COUNTS_PER_FIELD for count in values[6:])
    return Sample(time_us, gyr, tuple(values[:3]), mag)


def with_rate(control: bytes, rate_hz: int) -> bytes | None:
    """The device control as read, turned into a command that sets only the rate. None if it has no such field."""
    if len(control) < _RATE.stop:
        return None
    return _SELECT_RATE + control[1 : _RATE.start] + rate_hz.to_bytes(2, "little") + control[_RATE.stop :]
