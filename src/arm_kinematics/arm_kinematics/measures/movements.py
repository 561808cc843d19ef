"""Speed, and the stretches in which an arm moves."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import correlate1d

from arm_kinematics.measures.series import RATE_HZ
from limb_core.arrays import Array

MOVING_M_S = 0.05
_STOPPED_M_S = 0.02
_SHORTEST_MOVEMENT_M = 0.03
_LONGEST_TWITCH_S = 0.15
# The slope of a cubic through seven samples (Savitzky and Golay 1964): true to 5 % up to 6 Hz, and deaf to jitter.
_SLOPE = np.array([22, -67, -58, 0, 58, 67, -22]) / 252 * RATE_HZ


def speed_of(signal: Array) -> Array:
    """Of (N,) values or (N, 3) points, per second. NaN near a NaN."""
    slope = correlate1d(signal, _SLOPE, axis=0, mode="nearest")
    return np.asarray(np.abs(slope) if slope.ndim == 1 else np.linalg.norm(slope, axis=1))


def stretches(mask: NDArray[np.bool_]) -> list[slice]:
    """The runs of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return [slice(start, end) for start, end in edges.tolist()]


def find_movements(speed_m_s: Array) -> list[slice]:
    """From one stop of the wrist to the next, where it went at least 3 cm and reached 5 cm/s."""
    return [
        rows
        for rows in stretches(speed_m_s > _STOPPED_M_S)
        if speed_m_s[rows].max() > MOVING_M_S and speed_m_s[rows].sum() / RATE_HZ > _SHORTEST_MOVEMENT_M
    ]


def bridge(moving: NDArray[np.bool_], longest_pause_s: float) -> NDArray[np.bool_]:
    """The mask without its twitches, and with its short pauses filled."""
    filled = moving.copy()
    for rows in stretches(moving):
        filled[rows] = rows.stop - rows.start > _LONGEST_TWITCH_S * RATE_HZ
    for rows in stretches(~filled):
        filled[rows] = rows.start > 0 and rows.stop < len(moving) and rows.stop - rows.start < longest_pause_s * RATE_HZ
    return filled
