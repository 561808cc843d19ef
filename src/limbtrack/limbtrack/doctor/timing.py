"""What a sensor's stamps say: its rate, its losses, and whether they can be trusted."""

from collections.abc import Iterator

import numpy as np

from imu_drivers.live.health import LEAST_RATE
from imu_drivers.readers.inference import nominal_step
from limb_core.arrays import Array
from limbtrack.doctor.findings import Finding, note, wrong
from limbtrack.doctor.observation import Observation

_USELESS_HZ, _SLOW_HZ = 19.0, 47.0  # just under 20 and 50, for clocks that run slow
_NOTABLE_LOSS, _HARMFUL_LOSS = 0.02, 0.1
_OFF_S = 0.5


def period_s(inertial: Array) -> float:
    """From the stamps, or from the times of arrival where those are of no use. Zero if neither is."""
    step_s = nominal_step(np.diff(inertial[:, 1]))
    return step_s if step_s > 0 else float(np.ptp(inertial[:, 0]) / (len(inertial) - 1))


def _lateness_s(rows: Array) -> float:
    return float(np.median(rows[:, 0] - rows[:, 1]))


def _stamps(observation: Observation, step_s: float) -> Iterator[Finding]:
    t = observation.inertial[:, 1]
    steps, late_s = np.diff(t), _lateness_s(observation.inertial)
    if not steps.any():
        yield wrong(f"Every stamp is {t[0]:.0f}. Its driver must set header.stamp to the time of the sample.")
        return
    if (steps < 0).any():
        yield wrong(f"The stamps step back {np.sum(steps < 0)} times. Stamp from the device's clock.")
    elif np.mean(steps < 0.25 * step_s) > 0.1:
        yield note("The stamps come in bunches, as when a driver stamps on arrival. Stamp from the device's clock.")
    arrival = observation.inertial[:, 0]
    early, *_, late = np.array_split(arrival - t, 4)
    if abs(late.min() - early.min()) > _OFF_S and np.ptp(arrival) > 0:
        pace = np.ptp(t) / np.ptp(arrival)
        yield wrong(f"The stamps run at {pace:.3g} times the pace of this computer's clock. Check the unit of time.")
    elif abs(late_s) > _OFF_S:
        yield note(
            f"The stamps are {abs(late_s):.1f} s {'behind' if late_s > 0 else 'ahead of'} this computer's clock."
        )
    if len(observation.field) and abs(apart_s := late_s - _lateness_s(observation.field)) > _OFF_S:
        yield wrong(f"The magnetometer's stamps are {apart_s:+.1f} s off those of the Imu. Stamp both from one clock.")


def check_timing(observation: Observation) -> Iterator[Finding]:
    """Needs four samples or more."""
    t, step_s = observation.inertial[:, 1], period_s(observation.inertial)
    yield from _stamps(observation, step_s)
    if not step_s:
        return
    rate_hz, expected_hz = 1 / step_s, observation.expected_rate_hz
    loss = max(observation.lost_share, 1 - (len(t) - 1) * step_s / max(float(np.ptp(t)), step_s))
    if loss > _NOTABLE_LOSS:
        verdict = wrong if loss > _HARMFUL_LOSS else note
        yield verdict(f"{loss:.0%} of the samples are lost. Lower the rate, or improve the cable or radio link.")
    elif expected_hz and rate_hz < LEAST_RATE * expected_hz:
        yield wrong(f"The rate is {rate_hz:.0f} Hz, where {expected_hz:.0f} Hz is expected.")
    if rate_hz < _SLOW_HZ:
        verdict = wrong if rate_hz < _USELESS_HZ else note
        yield verdict(f"A rate of {rate_hz:.3g} Hz is too low for a moving arm. Set 50 Hz or more.")


def check_common_clock(observations: dict[str, Observation]) -> Iterator[Finding]:
    """The trackers join sensors by their stamps."""
    late_s = {name: _lateness_s(each.inertial) for name, each in observations.items() if each.inertial[:, 1].any()}
    if len(late_s) > 1 and (apart_s := max(late_s.values()) - min(late_s.values())) > _OFF_S:
        first, *_, last = sorted(late_s, key=late_s.__getitem__)
        yield wrong(f"The stamps of {last} are {apart_s:.1f} s behind those of {first}. All need one clock.")
