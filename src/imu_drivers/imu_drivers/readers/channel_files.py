"""Joins files that each hold some of one sensor's channels, as phone apps and the x-IMU3 write them."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from imu_drivers.readers.column_names import quantity_in
from imu_drivers.readers.inference import typical_step
from imu_drivers.readers.source import CHANNELS, Reading, Source, Stretch, join, present
from limb_core.arrays import Array
from limb_core.errors import LimbtrackError
from limb_core.recording import SensorData

_LONGEST_GAP = 5  # sampling periods that are bridged
# What a file's name says about its channel. The rest names the sensor.
_CHANNEL_WORDS = re.compile(
    r"acc[a-z]*|gyr[a-z]*|mag[a-z]*|compass|inertial|total|linear|earth|high ?g|uncal[a-z]*|calibrated|raw|data"
    r"|field|rotation|rate|angular|velocity|with(out)? g|[\W_]"
)


def resample(t: Array, values: Array, wanted_t: Array) -> Array:
    """Readings at other stamps, by linear interpolation. NaN across a gap."""
    if np.array_equal(t, wanted_t):
        return values
    kept = np.flatnonzero(np.isfinite(t) & present(values))
    kept = kept[np.argsort(t[kept], kind="stable")]
    if len(kept) < 2:
        return np.full((len(wanted_t), 3), np.nan)
    t, values = t[kept], values[kept]
    after = np.searchsorted(t, wanted_t).clip(1, len(t) - 1)
    distance = np.minimum(np.abs(t[after] - wanted_t), np.abs(t[after - 1] - wanted_t))
    result = np.column_stack([np.interp(wanted_t, t, axis) for axis in values.T])
    result[distance > _LONGEST_GAP / 2 * typical_step(t)] = np.nan
    return result


def _preference(reading: Reading) -> tuple[int, bool, bool, bool]:
    source = reading.sources[0]
    derived = bool(re.search("linear|earth|without", source.path.stem, re.IGNORECASE))
    second = bool(re.search("uncal|high", source.path.stem, re.IGNORECASE))
    return -len(source.channels), derived, not source.has_gravity, second


def _joined(readings: Sequence[Reading], folder: Path) -> Reading:
    ranked = sorted(readings, key=_preference)
    chosen = {
        channel: found[0] for channel in CHANNELS if (found := [r for r in ranked if channel in r.sources[0].channels])
    }
    parts = {channel: reading.sources[0] for channel, reading in chosen.items()}
    main = next(iter(parts.values()))
    units = {channel: part.units[channel] for channel, part in parts.items() if channel in part.units}
    source = replace(
        main,
        path=folder,
        ids=(*main.ids, *(name for part in parts.values() for name in (part.path.name, part.path.stem))),
        units=units | ({"t": main.units["t"]} if "t" in main.units else {}),
        has_gravity=parts.get("acc", main).has_gravity,
        channels=tuple(parts),
    )

    def read(_: Sequence[Source]) -> Iterator[Stretch]:
        found = {reading.sources[0]: reading for reading in chosen.values()}
        samples = {part: join(reading.read([part])).samples[part] for part, reading in found.items()}
        lengths = {len(data.t) or len(data.mag if data.mag is not None else ()) for data in samples.values()}
        if len({(part.counted, part.units.get("t")) for part in samples}) > 1 or (main.counted and len(lengths) > 1):
            raise LimbtrackError(f"The files {' and '.join(part.path.name for part in samples)} do not share a clock.")
        inertial = samples[main]
        if "acc" in parts and (acc := samples[parts["acc"]]).acc is not None:
            inertial = replace(inertial, acc=resample(acc.t, acc.acc, inertial.t))
        if "mag" in parts:
            inertial = replace(inertial, mag_t=samples[parts["mag"]].mag_t, mag=samples[parts["mag"]].mag)
        yield Stretch({source: SensorData(**vars(inertial))})

    return Reading([source], read)


def _is_part(reading: Reading) -> bool:
    source = reading.sources[0]
    named = quantity_in(source.path.stem) or "inertial" in source.path.stem.lower()
    return len(reading.sources) == 1 and 0 < len(source.channels) < 3 and source.segment is None and bool(named)


def join_channels(readings: Sequence[Reading]) -> list[Reading]:
    """The readings, with the files of each sensor joined."""
    groups: dict[object, list[Reading]] = defaultdict(list)
    for reading in readings:
        path = reading.sources[0].path
        sensor = _CHANNEL_WORDS.sub("", path.stem.lower())
        groups[(path.parent, sensor, reading.sources[0].name) if _is_part(reading) else id(reading)].append(reading)
    joined = []
    for group in groups.values():
        first = group[0].sources[0]
        if len({reading.sources[0].channels for reading in group}) == 1 and first.format != "Sensor Logger":
            joined += group
            continue
        reading = group[0] if len(group) == 1 else _joined(group, first.path.parent)
        if len(group) > 1 and len(groups) > 1:
            reading.sources[0].name = first.name or _label(first.path)
        joined.append(reading)
    return joined


def _label(path: Path) -> str:
    """What is left of a file's name without the word for its channel."""
    words = [word for word in re.split(r"[\W_]+", path.stem) if _CHANNEL_WORDS.sub("", word.lower())]
    return "_".join(words)
