"""The frames of docs/hub_protocol.md. firmware/limbtrack_hub.c writes them."""

import math
import struct
import zlib
from typing import NamedTuple

MAGIC = b"LT"
VERSION = 1
MAX_FRAME_BYTES = 1024
HAS_INERTIAL, HAS_FIELD, CLIPPED = 1, 2, 4

_ENVELOPE = struct.Struct("<2xBxH")  # version and size, which every version keeps in this place
_HEADER = struct.Struct("<3xB2xHI3f")
_CRC_BYTES = 4
_CRC_RESIDUE = 0x2144DF1C  # of CRC-32 over any bytes followed by their own CRC
_BODIES = (struct.Struct(""), struct.Struct("<6h"), struct.Struct("<3h"), struct.Struct("<9h"))  # by the two flags


class Frame(NamedTuple):
    """A frame whose CRC holds."""

    sequence: int
    time_us: int
    scales: tuple[float, float, float]  # rad/s, m/s² and T for one count
    records: list[tuple[int, int, tuple[int, ...]]]  # sensor, flags, and the counts that the flags announce


def _parse(frame: bytes) -> Frame | None:
    end = len(frame) - _CRC_BYTES
    if end < _HEADER.size:
        return None
    count, sequence, time_us, gyr_scale, acc_scale, mag_scale = _HEADER.unpack_from(frame)
    records, at = [], _HEADER.size
    while at < end:
        body = _BODIES[frame[at + 1] & 3]
        if at + 2 + body.size > end:
            return None
        records.append((frame[at], frame[at + 1], body.unpack_from(frame, at + 2)))
        at += 2 + body.size
    if len(records) != count or not math.isfinite(gyr_scale + acc_scale + mag_scale):
        return None
    return Frame(sequence, time_us, (gyr_scale, acc_scale, mag_scale), records)


class Decoder:
    """Finds frames in bytes that come in any split, among garbage."""

    def __init__(self) -> None:
        self.bad_frames = 0
        self.other_version: int | None = None  # of the last intact frame that was not of this version
        self._buffer = b""

    def feed(self, data: bytes) -> list[Frame]:
        """The frames that these bytes complete."""
        buffer, frames, at = self._buffer + data, [], 0
        while 0 <= (start := buffer.find(MAGIC, at)) <= len(buffer) - _ENVELOPE.size:
            version, size = _ENVELOPE.unpack_from(buffer, start)
            possible = _ENVELOPE.size + _CRC_BYTES <= size <= MAX_FRAME_BYTES
            if possible and start + size > len(buffer):
                break
            whole = buffer[start : start + size] if possible else b""
            if zlib.crc32(whole) != _CRC_RESIDUE:
                self.bad_frames += version == VERSION
                at = start + 1  # a real frame may begin inside a bad one
                continue
            at = start + size
            if version != VERSION:
                self.other_version = version
            elif frame := _parse(whole):
                frames.append(frame)
            else:
                self.bad_frames += 1
        self._buffer = buffer[start:] if start >= 0 else buffer[max(at, len(buffer) - 1) :]
        return frames
