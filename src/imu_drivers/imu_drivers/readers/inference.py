"""Units that the data decides. Each function gives a unit's name, or None where the data leaves it open."""

import numpy as np

from imu_drivers.readers.source import present
from limb_core.arrays import GRAVITY, Array
from limb_core.rig.units import UNITS

_MAX_RATE_RAD_S = 80.0  # the widest gyroscopes end at 4000 deg/s
_WINDOW_S = 2.0
_WINDOWS = 60
_STEP_S = 0.02
# Upper ends of a field's size in each unit. The Earth's is 25 to 65 µT; hard iron or a magnet may add much more.
_FIELD_SIZES = (("T", 0.02), ("mT", 0.1), ("gauss", 0.7), ("a.u.", 8.0), ("uT", 15e3), ("nT", 1e6))


def norms(values: Array) -> Array:
    """The lengths of whole readings, from at most 20,000 rows spread over the recording."""
    values = values[present(values)]
    return np.asarray(np.linalg.norm(values[:: 1 + len(values) // 20_000], axis=1))


def typical_step(t: Array) -> float:
    """The usual distance between stamps, also where they come in bursts. NaN if they never advance."""
    t = t[np.isfinite(t)][:200_000]
    lag = max(1, min(32, len(t) // 4))
    steps = (t[lag:] - t[:-lag]) / lag
    return float(np.median(steps[steps > 0])) if np.any(steps > 0) else np.nan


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
    for name, (size, _) in UNITS["acc"].items():
        if 0.8 < median * size / GRAVITY < (1.1 if name == "mg" else 1.5) and low > 0.5 * median:
            return name
    return None


def mag_unit(mag: Array) -> str | None:
    """The unit in which the field is about as strong as the Earth's."""
    lengths = norms(mag)
    median = np.median(lengths[lengths > 0]) if lengths.any() else 0.0
    return next((name for name, limit in _FIELD_SIZES if median < limit), None)


def _windows(gyr: Array, acc: Array, step_s: float) -> tuple[Array, Array] | None:
    """Turns and accelerations as (steps, windows, 3), from the windows with the most rotation."""
    whole = present(gyr) & present(acc)
    group = max(1, round(_STEP_S / step_s))
    steps = min(round(_WINDOW_S / (group * step_s)), np.count_nonzero(whole) // group) // 2 * 2
    if steps < 8:
        return None
    count = np.count_nonzero(whole) // (steps * group)
    turn, force = (v[whole][: count * steps * group].reshape(count, steps, group, 3).sum(axis=2) for v in (gyr, acc))
    busiest = np.argsort(-np.abs(turn).sum(axis=(1, 2)))[:_WINDOWS]
    return turn[busiest].swapaxes(0, 1) * step_s, force[busiest].swapaxes(0, 1)


def _gravity_drift_deg(turn: Array, force: Array, sizes: Array) -> Array:
    """For each size of the gyroscope's unit: how far the mean acceleration moves between the halves of a window.

    Both means are carried along with the integrated rotation, so with the right unit both are gravity.
    """
    sums = np.zeros((2, len(sizes), *force.shape[1:]))
    for index, (step, acceleration) in enumerate(zip(turn, force, strict=True)):
        vector = -sizes[:, None, None] * step
        angle = np.linalg.norm(vector, axis=-1, keepdims=True)
        across = np.cross(vector, sums)
        sums += np.sinc(angle / np.pi) * across + 0.5 * np.sinc(angle / (2 * np.pi)) ** 2 * np.cross(vector, across)
        sums[2 * index // len(turn)] += acceleration
    level = np.linalg.norm(force, axis=-1).sum(axis=0) / 2 + 1e-12
    lost = level - np.linalg.norm(sums, axis=-1).min(axis=0)  # a spinning vector averages to nothing
    moved = np.hypot(np.linalg.norm(sums[0] - sums[1], axis=-1), lost)
    return np.asarray(np.degrees(moved / level).mean(axis=1))


def gyr_unit(gyr: Array, acc: Array | None, step_s: float, *, presumed: bool = False) -> str | None:
    """The unit in which the gyroscope explains how gravity moves.

    `presumed` says that convention makes it rad/s, which only a motion that deg/s explains can overturn.
    """
    if not len(lengths := norms(gyr)):
        return None
    peak = np.percentile(lengths, 99)
    if presumed and peak < 8:
        return "rad/s"
    windows = _windows(gyr, acc, step_s) if acc is not None and 0 < step_s < 0.3 else None
    if windows is None:
        return None
    degree = np.pi / 180
    radians, degrees, counts, still = _gravity_drift_deg(*windows, np.array([1, degree, degree / 12, 0]))
    if peak < _MAX_RATE_RAD_S and radians < 0.7 * min(degrees, still) and still > 1:
        return "rad/s"
    if degrees < 0.7 * min(radians, counts, still) and still > 1:
        return "deg/s"
    # At rest, or turning about the vertical: in rad/s these readings would have moved gravity, or be out of range.
    impossible = (radians > max(12, 4 * degrees) and not presumed) or peak > _MAX_RATE_RAD_S
    return "deg/s" if impossible and degrees < 1.3 * still + 2 and peak < 2000 else None
