"""How often a signal went out and came back."""

import numpy as np

from limb_core.arrays import Array

_SHARE_OF_RANGE = 0.4


def count_repetitions(signal: Array, least: float) -> int:
    """Pairs of swings, each of at least `least` and two fifths of the signal's usual range. NaN is passed over."""
    signal = signal[np.isfinite(signal)]
    if len(signal) < 3:
        return 0
    swing = max(least, _SHARE_OF_RANGE * float(np.ptp(np.percentile(signal, [1, 99]))))
    levels = np.floor(signal / (swing / 16))  # noise would make a turning point of every sample
    changes = np.flatnonzero(np.diff(levels, prepend=np.nan))
    rising = np.diff(levels[changes]) > 0
    turns = signal[changes[np.r_[0, np.flatnonzero(np.diff(rising)) + 1, -1]]].tolist()
    swings, direction, low, high = 0, 0, turns[0], turns[0]
    for value in turns:
        low, high = min(low, value), max(high, value)
        if direction <= 0 and value - low >= swing:
            swings, direction, high = swings + 1, 1, value
        elif direction >= 0 and high - value >= swing:
            swings, direction, low = swings + 1, -1, value
    return swings // 2


def along_main_direction(points: Array) -> Array:
    """(N, 3) points as their distance along the line that fits them best."""
    known = points[np.isfinite(points[:, 0])]
    if len(known) < 2:
        return points[:, 0]
    return np.asarray(points @ np.linalg.eigh(np.cov(known.T))[1][:, -1].astype(points.dtype))
