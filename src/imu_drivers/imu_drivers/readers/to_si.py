"""Settles each source's units and clock on its first samples, then converts stretch after stretch."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from imu_drivers.readers import inference
from imu_drivers.readers.source import CHANNELS, QUANTITY, Source, Unit, present, stamps, unit
from limb_core.arrays import Array
from limb_core.errors import LimbtrackError, log
from limb_core.recording import SensorData
from limb_core.rig.sensor import Sensor
from limb_core.rig.units import UNITS

UNKNOWN = Unit("unknown", 1.0, "unknown")

_EVIDENCE = {
    "t": "the size of the stamps",
    "gyr": "comparing it with the accelerometer",
    "acc": "the size of gravity",
    "mag": "the size of the field",
}
_UNREMARKABLE_RAD_S = 8.0
_LARGEST_READING = 1e12  # beyond it lie infinity and damaged bytes
_COUNTER_WRAPS = (2.0**8, 2.0**16, 2.0**32)


def apply_rig(source: Source, sensor: Sensor) -> None:
    """Let the rig's units overrule the file's."""
    for quantity, given in sensor.units or ():
        if given is not None:
            named = isinstance(given, str)
            source.units[quantity] = unit(quantity, given, "rig") if named else Unit(f"{given:g} SI", given, "rig")
    source.counted &= sensor.units is None or sensor.units.t is None


@dataclass
class _Unwrapper:
    """Undoes the overflow of a counter or clock across stretches."""

    period: float | None
    last: float | None = None

    def __call__(self, t: Array) -> Array:
        if self.period is None or not len(t):
            return t
        steps = np.diff(t, prepend=t[0] if self.last is None else self.last)
        t = t - self.period * np.cumsum(np.round(steps / self.period))
        self.last = t[-1]
        return t


class Converter:
    """Turns one source's samples into SI units."""

    def __init__(self, name: str, source: Source, first: SensorData, rate_hz: float | None) -> None:
        self.name, self.source, self._first = name, source, first
        self.offset_s = 0.0
        self.findings: list[tuple[int, str]] = []  # what was inferred, with its log level
        self._rows_by_rate = False
        self._rows = 0
        self._warned = False
        self._settle_clock(rate_hz)
        self._period = 1.0 if source.counted else inference.nominal_step(np.diff(stamps(first)))
        self._unwrap = [_Unwrapper(source.wrap, self._first_stamp()) for _ in range(2)]
        self._settle("acc", first.acc is not None and inference.acc_unit(first.acc) if source.has_gravity else None)
        self._settle("mag", first.mag is not None and inference.mag_unit(first.mag))
        for channel in CHANNELS:
            values = getattr(first, channel)
            if values is not None and not present(values).any() and np.isfinite(values).any():
                self.findings.append((logging.WARNING, f"one axis of the {QUANTITY[channel]} is empty throughout"))
        self.gyr_evidence: str | None = None
        # Checking takes time. Slow turns in a file that should be in rad/s are checked only if a neighbour is not.
        if not (self.presumes_radians and first.gyr is not None and inference.peak(first.gyr) < _UNREMARKABLE_RAD_S):
            self.check_gyroscope()

    @property
    def presumes_radians(self) -> bool:
        """Whether the gyroscope is taken to be in rad/s by convention alone."""
        return self.source.units.get("gyr") == unit("gyr", "rad/s", "assumed")

    def check_gyroscope(self) -> None:
        """Settle the gyroscope's unit against the accelerometer. Only a firm result overturns a convention."""
        first, source = self._first, self.source
        comparable = "acc" not in self.undecided() and not source.increments  # beside counts, it is counts too
        if first.gyr is None or self._basis("gyr") not in ("assumed", "unknown") or not comparable:
            return
        step_s = self._step * source.units["t"].size if "t" in source.units else np.nan
        self.gyr_evidence, firm = inference.gyr_unit(first.gyr, first.acc, step_s)
        if firm or not self.presumes_radians:
            self._settle("gyr", self.gyr_evidence)

    @property
    def start_s(self) -> float | None:
        """The first stamp, before `offset_s`."""
        start = 0.0 if self._rows_by_rate else self._first_stamp()
        return None if start is None else start * self.source.units["t"].size

    def _first_stamp(self) -> float | None:
        t = stamps(self._first)
        return next((float(value) for value in t[np.isfinite(t)][:1]), None)

    def _basis(self, quantity: str) -> str:
        return self.source.units.get(quantity, UNKNOWN).basis

    def _settle(self, quantity: str, found: str | bool | None) -> None:
        """Take the unit that the data shows, unless the file or the rig states one."""
        before = self.source.units.get(quantity, UNKNOWN)
        if not isinstance(found, str) or before.basis not in ("assumed", "unknown") or before.name == found:
            return
        self.source.units[quantity] = unit(quantity, found, "inferred")
        surprise = f", not {before.name}" if before.basis == "assumed" else ""
        said = f"the {QUANTITY[quantity]} is in {found}{surprise}, as inferred from {_EVIDENCE[quantity]}"
        self.findings.append((logging.WARNING if surprise else logging.INFO, said))

    def _settle_clock(self, rate_hz: float | None) -> None:
        source, t = self.source, stamps(self._first)
        self._step = inference.typical_step(t)
        stuck = np.isnan(self._step) and (len(t) > 1 or (len(t) == 1 and np.isnan(t[0])))
        if not source.counted and not stuck and len(t) > 1:
            slow = self._first.gyr is not None and self._step >= 1
            if self._basis("t") == "unknown" or slow:
                self._settle("t", inference.time_unit(t))
            source.counted = self._basis("t") == "unknown" or (slow and self._basis("t") == "assumed")
        self._rows_by_rate = bool(stuck or (source.counted and source.wrap is None and abs(self._step - 1) > 0.5))
        if not (source.counted or stuck):
            source.units.setdefault("t", unit("t", "s", "assumed"))
            self._check_rate(rate_hz)
            return
        source.counted = True
        if self._rows_by_rate:
            self._step, source.wrap = 1.0, None
        elif source.wrap is None and len(t) > 1:
            source.wrap = next((size for size in _COUNTER_WRAPS if -size < np.diff(t).min() < -0.9 * size), None)
        source.units.pop("t", None)
        if chosen := rate_hz or source.rate_hz:
            source.units["t"] = Unit(f"1/{chosen:g} s", 1 / chosen, "given" if rate_hz else "stated")
            if stuck:
                log.warning(f"{source.path}: the stamps of {self.name} do not advance. It is read at {chosen:g} Hz.")
            elif source.rate_hz not in (None, chosen):
                log.warning(f"{source.path} states {source.rate_hz:g} Hz, but is read at {chosen:g} Hz as asked.")

    def _check_rate(self, rate_hz: float | None) -> None:
        own_hz = 1 / (self._step * self.source.units["t"].size)
        if rate_hz and abs(own_hz / rate_hz - 1) > 0.1:
            log.warning(
                f"{self.source.path} has its own times, at {own_hz:.4g} Hz, so the rate of {rate_hz:g} Hz is not used."
                " If their unit is wrong, set units.t in the rig."
            )

    def undecided(self) -> list[str]:
        """The channels that have readings but no unit."""
        values = {channel: getattr(self._first, channel) for channel in CHANNELS if channel not in self.source.units}
        return [channel for channel, found in values.items() if found is not None and inference.norms(found).any()]

    def require_units(self, raw: bool) -> None:
        """Refuse what is still open. With `raw`, keep the file's numbers instead."""
        source, no_gyroscope = self.source, self._first.gyr is None
        if "t" not in source.units and not (raw and no_gyroscope):
            lacks = "has no gyroscope, which tracking needs. It also " if no_gyroscope else ""
            raise LimbtrackError(
                f"{source.path} {lacks}has no usable time column and states no sample rate. Pass --rate HZ."
            )
        for channel in sorted(self.undecided()):
            said = f"{source.path} does not state the unit of the {QUANTITY[channel]}, and the data does not decide it"
            if channel == "acc":
                said += f" (its size is {np.median(inference.norms(getattr(self._first, channel))):.4g}, so it lacks"
                said += " gravity or holds raw counts)"
            advice = f"In a rig file, give the sensor `units: {{{channel}: UNIT}}` with {', '.join(UNITS[channel])}"
            advice += " or the size of one count in SI units."
            if not raw:
                raise LimbtrackError(f"{said}. {advice}")
            log.warning(f"{said}, so its numbers are kept as they are. {advice}")
        for quantity in ("t", *CHANNELS):
            source.units.setdefault(quantity, UNKNOWN)

    def __call__(self, samples: SensorData) -> SensorData:
        if self._rows_by_rate:
            t = np.arange(self._rows, self._rows + len(stamps(samples)), dtype=float)
            self._rows += len(t)
            shared = samples.mag is not None and len(samples.mag) == len(t)
            samples = replace(samples, t=t[: len(samples.t)], mag_t=t if shared else None)
        t, gyr, acc = self._timed(0, samples.t, self._scaled("gyr", samples.gyr), self._scaled("acc", samples.acc))
        if samples.mag is None or samples.mag_t is None:
            return SensorData(t, gyr, acc)
        mag_t, mag = self._timed(1, samples.mag_t, self._scaled("mag", samples.mag))
        real = present(mag) & ((mag[:, 0] != 0) | (mag[:, 1] != 0) | (mag[:, 2] != 0))  # a dead one reads zero
        return SensorData(t, gyr, acc, *((mag_t, mag) if real.all() else (mag_t[real], mag[real])))

    def _scaled(self, channel: str, values: Array | None) -> Array | None:
        if values is None:
            return None
        size = self.source.units[channel].size
        if channel in self.source.increments:
            size /= self._period * self.source.units["t"].size
        values = np.ascontiguousarray(values if size == 1 else values * size, float)
        return np.where(wild, np.nan, values) if (wild := np.abs(values) > _LARGEST_READING).any() else values

    def _timed(self, clock: int, t: Array, *channels: Array | None) -> tuple[Array, ...]:
        """Stamps in seconds with their readings. A row without a stamp cannot be placed."""
        arrays: list = list(channels)
        if not (stamped := np.isfinite(t)).all():
            if not self._warned and any(values is not None and present(values[~stamped]).any() for values in arrays):
                self._warned = True
                log.warning(f"{self.source.path}: rows of {self.name} that have no time were left out.")
            t, arrays = t[stamped], [None if values is None else values[stamped] for values in arrays]
        # Dividing keeps 10 ms at exactly 0.01 s.
        return self._unwrap[clock](t) / _per_second(self.source.units["t"].size) + self.offset_s, *arrays


def _per_second(size: float) -> float:
    return float(f"{1 / size:.14g}")


def borrow_units(converters: Sequence[Converter]) -> None:
    """A gyroscope that moved too little to tell takes the unit that the others of its format agree on."""
    for converter in converters:
        source = converter.source
        others = {other.source.units.get("gyr") for other in converters if other.source.format == source.format}
        found = [other for other in others if other and other.basis == "inferred"]
        if len(found) == 1 and converter.presumes_radians:
            converter.check_gyroscope()
        if converter.gyr_evidence == "rad/s" or not (converter.presumes_radians or "gyr" in converter.undecided()):
            continue
        if len(found) == 1:
            source.units["gyr"] = found[0]
            converter.findings.append((logging.INFO, f"the gyroscope is taken to be in {found[0].name} like the rest"))
        elif converter.gyr_evidence:
            doubt = "in rad/s, the gyroscope contradicts the accelerometer. If it is in deg/s, set `units` in a rig"
            converter.findings.append((logging.WARNING, doubt))


def report_findings(converters: Sequence[Converter], origin: str) -> None:
    """Say what was inferred, once for all sensors that share it."""
    names = defaultdict(list)
    for converter in converters:
        for finding in converter.findings:
            names[finding].append(converter.name)
    for (level, said), which in names.items():
        log.log(level, f"{origin}: {said}" + (f" ({', '.join(which)})." if len(which) < len(converters) else "."))


def share_clock(by_file: Mapping[object, Sequence[Converter]]) -> None:
    """Put sources on one clock where a file does not: across an overflow, from a counter, or without any sync."""
    timed = [(c, start) for file in by_file.values() for c in file if (start := c.start_s) is not None]
    for converter, start in timed:
        if wrap := converter.source.wrap:
            period_s = wrap * converter.source.units["t"].size
            starts = [other for c, other in timed if c.source.wrap == wrap and other < period_s]
            if max(starts, default=0) - start > period_s / 2:
                converter.offset_s = period_s
    counted = [(converter, start + converter.offset_s) for converter, start in timed if converter.source.counted]
    for converter, _ in counted:
        converter.offset_s -= min(start for c, start in counted if c.source.format == converter.source.format)
    if len(timed) > 1 and any(converter.source.own_clock for converter, _ in timed):
        _start_together(timed)


def _start_together(timed: Sequence[tuple[Converter, float]]) -> None:
    started = [converter.source.started_s for converter, _ in timed]
    known = [time for time in started if time is not None]
    delays = [time - min(known) for time in known] if len(known) == len(timed) else [0.0] * len(timed)
    for (converter, start), delay in zip(timed, delays, strict=True):
        converter.offset_s = timed[0][1] + delay - start
    how = "by the start times in their files" if any(delays) else "at their first samples"
    log.warning(f"The sensors were not synchronised. They are joined {how}, which may be off by a second.")
