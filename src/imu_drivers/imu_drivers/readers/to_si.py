"""Settles each source's units on its first samples, then converts stretch after stretch."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from imu_drivers.readers import inference
from imu_drivers.readers.clock import Clock
from imu_drivers.readers.findings import Findings
from imu_drivers.readers.source import CHANNELS, QUANTITY, Source, Unit, present, unit
from limb_core.arrays import GRAVITY, Array
from limb_core.calibration.sensor import SensorCalibration, remembered_scales
from limb_core.errors import LimbtrackError
from limb_core.recording import SensorData
from limb_core.rig.sensor import Sensor
from limb_core.rig.units import UNITS

_UNREMARKABLE_RAD_S = 8.0
_LARGEST_READING = 1e12  # beyond it lie infinity and damaged bytes


def apply_rig(source: Source, sensor: Sensor) -> None:
    """Let the rig's units overrule the file's."""
    for quantity, given in sensor.units or ():
        if given is not None:
            named = isinstance(given, str)
            source.units[quantity] = unit(quantity, given, "rig") if named else Unit(f"{given:g} SI", given, "rig")


def apply_calibration(source: Source, first: SensorData, stored: SensorCalibration) -> None:
    """Scale the numbers of an unstated unit as they were scaled when they were calibrated."""
    for channel, size in remembered_scales(stored, first).items():
        if source.is_open(channel):
            source.units[channel] = Unit(f"{size:g} SI", size, "calibration")


class Converter:
    """Turns one source's samples into SI units."""

    def __init__(self, source: Source, first: SensorData, rate_hz: float | None) -> None:
        self.source, self._first, self.findings = source, first, Findings()
        self.clock = Clock(source, first, rate_hz, self.findings)
        self.gyr_evidence: str | None = None
        self._shows_gravity = self._settle_accelerometer()
        self._hides_acc = self._passes_for_gravity()
        if first.mag is not None:
            self.findings.settle(source, "mag", inference.mag_unit(first.mag))
        # Checking takes time. Slow turns in a file that should be in rad/s are checked only if a neighbour is not.
        if first.gyr is not None and not (self.presumes_radians and inference.peak(first.gyr) < _UNREMARKABLE_RAD_S):
            self.check_gyroscope()
        for channel in CHANNELS:
            values = getattr(first, channel)
            if values is not None and not present(values).any() and np.isfinite(values).any():
                self.findings.warn(f"one axis of the {QUANTITY[channel]} is empty throughout")

    def _settle_accelerometer(self) -> bool:
        """Whether its readings hold gravity in a known unit."""
        if self._first.acc is None or not self.source.has_gravity:
            return False
        found = inference.acc_unit(self._first.acc)
        self.findings.settle(self.source, "acc", found)
        return found is not None or self.source.basis("acc") in ("stated", "rig")

    def _passes_for_gravity(self) -> bool:
        """In violent motion, acceleration without gravity is as large as gravity, and would not be refused."""
        source, acc = self.source, self._first.acc
        if acc is None or source.has_gravity or "acc" not in source.units or not len(sizes := inference.norms(acc)):
            return False
        if passes := bool(np.median(sizes) * abs(source.units["acc"].size) > GRAVITY / 2):
            self.findings.warn("the acceleration was recorded without gravity, and is left out")
        return passes

    @property
    def presumes_radians(self) -> bool:
        """Whether the gyroscope is taken to be in rad/s by convention alone."""
        return self.source.units.get("gyr") == unit("gyr", "rad/s", "assumed")

    def check_gyroscope(self) -> None:
        """Settle the gyroscope's unit against the accelerometer. Only a firm result overturns a convention."""
        first, source = self._first, self.source
        if first.gyr is not None and source.is_open("gyr") and self._shows_gravity and not source.increments:
            self.gyr_evidence, firm = inference.gyr_unit(first.gyr, first.acc, self.clock.period_s)
            if firm or not self.presumes_radians:
                self.findings.settle(source, "gyr", self.gyr_evidence)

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
        if not raw and (channel := min(self.undecided(), default=None)):
            size = np.median(inference.norms(getattr(self._first, channel)))
            why = f" (its size is {size:.4g}, so it lacks gravity or holds raw counts)" if channel == "acc" else ""
            raise LimbtrackError(
                f"{source.path} does not state the unit of the {QUANTITY[channel]}, and the data does not decide"
                f" it{why}. In a rig file, give the sensor `units: {{{channel}: UNIT}}` with"
                f" {', '.join(UNITS[channel])} or the size of one count in SI units."
            )
        for quantity in ("t", *CHANNELS):
            source.units.setdefault(quantity, Unit("unknown", 1.0, "unknown"))

    def __call__(self, samples: SensorData) -> SensorData:
        """The next stretch in SI units."""
        samples = self.clock(samples)
        gyr, acc, mag = (self._scaled(channel, getattr(samples, channel)) for channel in CHANNELS)
        samples = replace(samples, gyr=gyr, acc=None if self._hides_acc else acc, mag=mag)
        if mag is None or samples.mag_t is None:
            return samples
        real = present(mag) & ((mag[:, 0] != 0) | (mag[:, 1] != 0) | (mag[:, 2] != 0))  # a dead one reads zero
        return samples if real.all() else replace(samples, mag_t=samples.mag_t[real], mag=mag[real])

    def _scaled(self, channel: str, values: Array | None) -> Array | None:
        if values is None:
            return None
        size = self.source.units[channel].size / (self.clock.period_s if channel in self.source.increments else 1)
        values = np.ascontiguousarray(values if size == 1 else values * size, float)
        return np.where(wild, np.nan, values) if (wild := np.abs(values) > _LARGEST_READING).any() else values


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
            converter.findings.note(f"the gyroscope is taken to be in {found[0].name} like the rest")
        elif converter.gyr_evidence:
            converter.findings.warn(
                "in rad/s, the gyroscope contradicts the accelerometer. If it is in deg/s, set `units` in a rig"
            )
