"""Units that the data decides. Each function gives a unit's name, or None where the data leaves it open."""

import numpy as np
from numpy.typing import NDArray

from imu_drivers.readers.source import present
from limb_core.arrays import GRAVITY, Array
from limb_core.rig.units import UNITS

_MAX_RATE_RAD_S = 80.0  # the widest gyroscopes end at 4000 deg/s
_WINDOW_S = 3.0
_WINDOWS = 60
_STEP_S = 0.02
# Upper ends of a field's size in each unit. The Earth's is 25 to 65 µT; hard iron or a magnet may add much more.
_FIELD_SIZES = (("T", 0.02), ("mT", 0.1), ("gauss", 0.7), ("a.u.", 8.0), ("uT", 15e3), ("nT", 1e6))


def norms(values: Array) -> Array:
    """The lengths of whole readings, from at most 20,000 rows spread over the recording."""
    values = values[present(values)]
    return np.asarray(np.linalg.norm(values[:: 1 + len(values) // 20_000].clip(-1e100, 1e100), axis=1))


def typical_step(t: Array) -> float:
    """The usual distance between stamps, also where they come in bursts. NaN if they never advance."""
    t = t[np.isfinite(t)][:200_000]
    lag = max(1, min(32, len(t) // 4))
    steps = (t[lag:] - t[:-lag]) / lag
    return float(np.median(steps[steps > 0])) if np.any(steps > 0) else np.nan


def nominal_step(steps: Array) -> float:
    """The sampling period: the step of which all are multiples where packets were lost, else the mean without gaps."""
    if not np.any(forward := steps > 0):
        return np.nan
    shortest, median = np.percentile(steps[forward], [10, 50], method="lower")
    periods = steps[forward] / shortest
    on_grid = np.abs(periods - np.round(periods)) < 0.1
    if on_grid.mean() > 0.9 and median < 4 * shortest and np.mean(steps == 0) < 0.02:
        return float(steps[forward][periods < 50].sum() / np.round(periods[periods < 50]).clip(1).sum())
    return float(steps[np.abs(steps) <= max(np.percentile(steps[forward], 95), 3 * median) * 3].mean())


def time_unit(t: Array) -> str | None:
    """The unit in which the stamps are a date of this century, or else give a rate of 4 to 4000 Hz."""
    start, step = np.nanmedian(t[:100]), typical_step(t)
    sizes = {name: size for name, (size, _) in UNITS["t"].items()}
    if dated := [name for name, size in sizes.items() if 9.5e8 < start * size < 4e9 and 1 / 8000 < step * size < 60]:
        return dated[0]
    if step == 1:  # milliseconds at 1 kHz, or a mere count
        return None
    return next((name for name, size in sizes.items() if 1 / 4000 < step * size <= 1 / 4), None)


def acc_unit(acc: Array) -> str | None:
    """The unit in which the readings stay near 1 g. Without gravity they would often come close to 0."""
    if not len(lengths := norms(acc)):
        return None
    low, median = np.percentile(lengths, [10, 50])
    steady = low > 0.62 * median or np.mean(np.abs(lengths - median) < 0.05 * median) > 0.2
    for name, (size, _) in UNITS["acc"].items():
        if 0.8 < median * size / GRAVITY < (1.1 if name == "mg" else 1.5) and (steady or size == 1):
            return name
    return None


def mag_unit(mag: Array) -> str | None:
    """The unit in which the field is about as strong as the Earth's."""
    lengths = norms(mag)
    median = np.median(lengths[lengths > 0]) if lengths.any() else np.nan
    return next((name for name, limit in _FIELD_SIZES if median < limit), None)


def _windows(gyr: Array, acc: Array, step_s: float) -> tuple[Array, Array] | None:
    """Turns and accelerations as (steps, windows, 3), from windows spread over the movement."""
    whole = present(gyr) & present(acc)
    group = max(1, round(_STEP_S / step_s))
    steps = min(round(_WINDOW_S / (group * step_s)), int(whole.sum()) // group) // 2 * 2
    if steps < 8:
        return None
    count = np.count_nonzero(whole) // (steps * group)
    turn, force = (v[whole][: count * steps * group].reshape(count, steps, group, 3).sum(axis=2) for v in (gyr, acc))
    # Each window's share grows with its rotation, so that long rests do not crowd out a short movement.
    busy = np.cumsum(np.abs(turn).sum(axis=(1, 2)) + 1e-12)
    chosen = np.unique(np.searchsorted(busy, (np.arange(_WINDOWS) + 0.5) / _WINDOWS * busy[-1]))
    return turn[chosen].swapaxes(0, 1) * step_s, force[chosen].swapaxes(0, 1)


def _gravity_drift_deg(turn: Array, force: Array, sizes: Array) -> Array:
    """For each size of unit and each window: how far the mean acceleration moves between the halves of a window.

    Both means are carried along with the integrated rotation, so with the right unit both are gravity.
    """
    sums = np.zeros((2, len(sizes), *force.shape[1:]))
    taper = np.sin(2 * np.pi * (np.arange(len(turn)) + 0.5) / len(turn)) ** 2  # lets a limb's own acceleration cancel
    between = (turn + np.roll(turn, 1, axis=0)) / 2  # from the middle of one step to that of the next
    for index, (step, acceleration) in enumerate(zip(between, force * taper[:, None, None], strict=True)):
        vector = -sizes[:, None, None] * step
        angle = np.linalg.norm(vector, axis=-1, keepdims=True)
        across = np.cross(vector, sums)
        sums += np.sinc(angle / np.pi) * across + 0.5 * np.sinc(angle / (2 * np.pi)) ** 2 * np.cross(vector, across)
        sums[2 * index // len(turn)] += acceleration
    length = np.linalg.norm(sums, axis=-1).mean(axis=0)
    level = length.max(axis=0) + 1e-12
    # A spinning vector averages to nothing. The margin is for centripetal acceleration, which lengthens a wrong mean.
    lost = (0.6 * level - length).clip(0)
    moved = np.hypot(np.linalg.norm(sums[0] - sums[1], axis=-1), lost)
    return np.asarray(np.degrees(moved / level))


def peak(gyr: Array) -> float:
    """The size of the fastest turns, without stray spikes."""
    return float(np.percentile(lengths, 99)) if len(lengths := norms(gyr)) else 0.0


def gyr_unit(gyr: Array, acc: Array | None, step_s: float) -> tuple[str | None, bool]:
    """The unit in which the gyroscope explains how gravity moves, and whether it does more than rule the other out."""
    windows = _windows(gyr, acc, step_s) if acc is not None and 0 < step_s < 0.3 else None
    if windows is None:
        return None, False
    turn, force = windows
    degree, fastest = np.pi / 180, peak(gyr)
    radians, degrees, counts, still = _gravity_drift_deg(turn, force, np.array([1, degree, degree / 12, 0]))
    rivals = np.minimum(degrees, still)
    # In walking, swings cancel whatever the unit. But no worn sensor is shaken that much while it hardly turns.
    swing_deg = np.degrees(force.std(axis=0).sum(axis=1) / (np.linalg.norm(force, axis=-1).mean(axis=0) + 1e-12))
    shaken = (swing_deg > 3) & (np.linalg.norm(turn, axis=-1).sum(axis=0) < swing_deg)
    if fastest < _MAX_RATE_RAD_S and _wins(_beats(radians, rivals) | shaken, _beats(rivals, radians / 2)):
        return "rad/s", True
    rivals = np.minimum(radians, np.minimum(counts, still))
    if _wins(_beats(degrees, rivals), _beats(rivals, degrees)):
        return "deg/s", True
    # In rad/s these readings would have moved gravity, or be out of range.
    impossible = radians.mean() > max(12, 4 * degrees.mean()) or fastest > _MAX_RATE_RAD_S
    not_counts = np.median(degrees - still) < 2 or np.median(swing_deg) > 25  # counts would be larger in such a swing
    if impossible and not_counts and fastest < 2000:
        return "deg/s", fastest > _MAX_RATE_RAD_S
    return None, False


def _beats(drift_deg: Array, rival_deg: Array) -> NDArray[np.bool_]:
    return rival_deg > 2 * drift_deg + 1


def _wins(won: NDArray[np.bool_], lost: NDArray[np.bool_]) -> bool:
    """Whether a unit is clearly better in some windows and clearly worse in few."""
    return bool(won.sum() > 3 * lost.sum() and won.mean() >= 0.1)
