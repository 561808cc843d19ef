"""The samples in Xbus frames: tagged MTData2, and the legacy MTData of MTx, MT9 and Xbus Master."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from imu_drivers.protocols.xbus import MASTER, Frame, Message

TICKS_PER_S = 10_000  # of SampleTimeFine, which wraps at 2**32
COUNTER_WRAP = 1 << 16
PERIOD_TICKS_PER_S = 115_200  # of the legacy sampling period

COUNTER, TICKS, STATUS_WORD = 0x1020, 0x1060, 0xE020
# Items that hold real numbers, by id without its format bits: the field of Sample, and how many numbers.
VECTORS = {
    0x8020: ("gyr", 3),
    0x4020: ("acc", 3),
    0xC020: ("mag", 3),
    0x4030: ("free_acc", 3),
    0x8030: ("delta_q", 4),
    0x4010: ("delta_v", 3),
}
NUMBER_BYTES = (4, 4, 6, 8)  # by the format bits: float32, fixed 12.20, fixed 16.32, float64
_INTEGERS = {COUNTER: ("counter", 2), TICKS: ("ticks", 4), STATUS_WORD: ("status", 4)}
_CLIP_BITS = 0x1FF00  # of the status word: 8-10 acc, 11-13 gyro, 14-16 mag

Numbers = tuple[float, ...]


@dataclass(frozen=True)
class Sample:
    """What one packet holds for one device. The items vary from packet to packet."""

    device: int = 0  # its place on an Xbus Master's bus, from 0
    counter: int | None = None
    ticks: int | None = None
    gyr: Numbers | None = None  # rad/s
    acc: Numbers | None = None  # m/s², with gravity
    mag: Numbers | None = None  # the Earth's field is about 1
    free_acc: Numbers | None = None  # m/s², in world axes
    delta_q: Numbers | None = None  # w x y z, over one sampling period
    delta_v: Numbers | None = None  # m/s, over one sampling period
    status: int | None = None

    @property
    def clipped(self) -> bool:
        """Whether the device reports a reading beyond its range."""
        return bool((self.status or 0) & _CLIP_BITS)


def _numbers(payload: bytes, offset: int, count: int, precision: int) -> Numbers:
    if precision == 1:
        return tuple(value / 2**20 for value in struct.unpack_from(f">{count}i", payload, offset))
    if precision == 2:
        parts = struct.unpack_from(">" + "Ih" * count, payload, offset)
        return tuple(whole + fraction / 2**32 for fraction, whole in zip(parts[::2], parts[1::2], strict=True))
    return struct.unpack_from(f">{count}{'d' if precision else 'f'}", payload, offset)


def parse_mtdata2(payload: bytes, device: int = 0) -> Sample | None:
    """The known items of a packet, or None if its items do not fill it exactly."""
    fields: dict = {}
    at = 0
    while at + 3 <= len(payload):
        identifier, size = struct.unpack_from(">HB", payload, at)
        item, precision, start, at = identifier & 0xFFF0, identifier & 3, at + 3, at + 3 + size
        if at > len(payload):
            break
        if item in VECTORS and size == VECTORS[item][1] * NUMBER_BYTES[precision]:
            fields[VECTORS[item][0]] = _numbers(payload, start, VECTORS[item][1], precision)
        elif item in _INTEGERS and size == _INTEGERS[item][1]:
            fields[_INTEGERS[item][0]] = int.from_bytes(payload[start:at], "big")
    return Sample(device, **fields) if at == len(payload) else None


@dataclass(frozen=True)
class LegacyFormat:
    """A device's output mode and settings, which fix the layout of its untagged MTData."""

    mode: int = 0x0002  # calibrated readings
    settings: int = 0x0001  # with a sample counter
    device_id: int = 0

    @property
    def precision(self) -> int:
        """The number format, as in MTData2."""
        return self.settings >> 8 & 3

    @cached_property
    def offsets(self) -> dict[str, int]:
        """Where each block that is present begins, and under `end` the size of all."""
        mode, settings, number = self.mode, self.settings, NUMBER_BYTES[self.precision]
        calibrated = 3 * number if mode & 0x0002 else 0
        sizes = {
            "raw": 20 if mode & 0x4000 else 0,
            "gps": 44 if mode & 0x1000 else 0,
            "temperature": number if mode & 0x0001 else 0,
            "acc": 0 if settings & 0x10 else calibrated,
            "gyr": 0 if settings & 0x20 else calibrated,
            "mag": 0 if settings & 0x40 else calibrated,
            "orientation": number * (3 if settings & 0x4 else 9 if settings & 0x8 else 4) if mode & 0x0004 else 0,
            "auxiliary": 2 * (2 - (settings & 0xC00).bit_count()) if mode & 0x0008 else 0,
            "position": 3 * number if mode & 0x0010 else 0,
            "velocity": 3 * number if mode & 0x0020 else 0,
            "status": 1 if mode & 0x0800 else 0,
            "counter": 2 if settings & 0x1 else 0,
            "utc": 12 if settings & 0x2 else 0,
        }
        offsets, at = {}, 0
        for name, size in sizes.items():
            if size:
                offsets[name], at = at, at + size
        return offsets | {"end": at}


def legacy_layout(formats: Sequence[LegacyFormat], payload_bytes: int) -> list[dict[str, int]] | None:
    """Each device's offsets in a payload, or None if its size does not fit. An Xbus Master puts a counter first."""
    at = payload_bytes - sum(format.offsets["end"] for format in formats)
    if not formats or at not in (0, 2):
        return None
    shared, layouts = {"counter": 0} if at else {}, []
    for format in formats:
        layouts.append({name: at + offset for name, offset in format.offsets.items()} | shared)
        at += format.offsets["end"]
    return layouts


def parse_legacy(payload: bytes, formats: Sequence[LegacyFormat]) -> list[Sample] | None:
    """One sample for each device, or None if the payload does not have these formats."""
    if (layouts := legacy_layout(formats, len(payload))) is None:
        return None
    samples = []
    for device, (format, offsets) in enumerate(zip(formats, layouts, strict=True)):
        gyr, acc, mag = (
            _numbers(payload, offsets[name], 3, format.precision) if name in offsets else None
            for name in ("gyr", "acc", "mag")
        )
        counter = struct.unpack_from(">H", payload, offsets["counter"])[0] if "counter" in offsets else None
        samples.append(Sample(device, counter, gyr=gyr, acc=acc, mag=mag))
    return samples


@dataclass(frozen=True)
class Configuration:
    """The reply to ReqConfiguration, with which MT Manager's logs also begin."""

    rate_hz: float | None
    devices: tuple[LegacyFormat, ...]


def parse_configuration(payload: bytes) -> Configuration | None:
    """The rate and each device's format, or None if the payload's size is wrong."""
    count = int.from_bytes(payload[96:98], "big")
    if len(payload) != 98 + 20 * count:
        return None
    period, skipped = struct.unpack_from(">HH", payload, 4)
    entries = (struct.unpack_from(">IHHI", payload, 98 + 20 * index) for index in range(count))
    devices = tuple(LegacyFormat(mode, settings, device_id) for device_id, _, mode, settings in entries)
    return Configuration(PERIOD_TICKS_PER_S / period / (skipped + 1) if period else None, devices)


class Decoder:
    """Turns frames into samples. It learns the legacy layout from a Configuration frame, unless one is given."""

    def __init__(self, configuration: Configuration | None = None) -> None:
        self.configuration = configuration
        self.bad_packets = 0  # data frames that could not be read

    def decode(self, frame: Frame) -> list[Sample]:
        """The samples in a frame; none for a reply or an error."""
        samples: list[Sample] | None = []
        if frame.message == Message.CONFIGURATION:
            self.configuration = parse_configuration(frame.payload) or self.configuration
        elif frame.message == Message.MT_DATA2:
            sample = parse_mtdata2(frame.payload, 0 if frame.bus == MASTER else max(0, frame.bus - 1))
            samples = [sample] if sample else None
        elif frame.message == Message.MT_DATA:
            samples = parse_legacy(frame.payload, self.configuration.devices if self.configuration else ())
        self.bad_packets += samples is None
        return samples or []
