"""Statistics that outliers and correlated errors do not fool."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from limb_core.arrays import Array

Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]

CUTOFF = 6.0  # standard deviations at which a residual loses all weight; wide, as real residuals have long tails


def lengths(vectors: Array) -> Array:
    """The length of each vector on the last axis."""
    return np.asarray(np.sqrt(np.einsum("...i,...i->...", vectors, vectors)))


def unit(vectors: Array) -> Array:
    """Vectors scaled to length 1. Zero stays zero."""
    return vectors / np.maximum(lengths(vectors), 1e-300)[..., None]


def rms(values: Array) -> float:
    """The root mean square, 0 for no values."""
    return float(np.sqrt(np.mean(np.square(values)))) if np.size(values) else 0.0


def sigma(residuals: Array, floor: float = 1e-9) -> float:
    """The standard deviation of the majority of residuals about zero."""
    return max(1.4826 * float(np.median(np.abs(residuals))), floor)


def biweight(residuals: Array, scale: float) -> Array:
    """Tukey's weights."""
    return np.asarray(np.clip(1 - (residuals / (CUTOFF * scale)) ** 2, 0, None) ** 2)


def spaced(values: NDArray[Any], most: int) -> NDArray[Any]:
    """At most this many rows, in order. The steps vary, so that no periodic pattern in the rows is singled out."""
    if len(values) <= most:
        return values
    return values[((np.arange(most) + np.random.default_rng(0).random(most)) * (len(values) / most)).astype(int)]


def independent_count(residuals: Array) -> float:
    """How many independent values a series is worth, from its integrated autocorrelation."""
    power = np.abs(np.fft.rfft(residuals, 2 * len(residuals))) ** 2
    correlation = np.fft.irfft(power)[: len(residuals)]
    if correlation[0] <= 0:
        return float(len(residuals))
    until = np.argmax(correlation <= 0) or len(correlation)
    return float(len(residuals) / max(1.0, 2 * correlation[:until].sum() / correlation[0] - 1))


def running_mean(values: NDArray[Any], width: int) -> Array:
    """The mean over a centred window on the first axis. The window shrinks at the ends."""
    sums = np.cumsum(np.concatenate([np.zeros_like(values[:1], float), values]), axis=0)
    rows = np.arange(len(values))
    low, high = np.maximum(rows - width // 2, 0), np.minimum(rows + width // 2 + 1, len(values))
    return np.asarray(((sums[high] - sums[low]).T / (high - low)).T)


def runs(mask: Mask) -> Rows:
    """The start and the end (exclusive) of each run of True, as (runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def nearest_orthogonal(matrix: Array) -> Array:
    """The rotation, or the reflection, in a matrix's polar decomposition."""
    left, _, right = np.linalg.svd(matrix)
    return np.asarray(left @ right)
