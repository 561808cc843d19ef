"""Spectral arc length (SPARC), after Balasubramanian et al. 2015, with that paper's settings."""

import numpy as np

from limb_core.arrays import Array

_HIGHEST_HZ = 10.0
_AMPLITUDE_THRESHOLD = 0.05
_PADDING = 16


def sparc(speed: Array, rate_hz: float) -> float:
    """Of one movement's speed profile: about -1.4 for a single smooth reach, and lower the more it falters."""
    size = _PADDING * 2 ** int(np.ceil(np.log2(len(speed))))
    spectrum = np.abs(np.fft.rfft(speed.astype(float), size))[np.fft.rfftfreq(size, 1 / rate_hz) <= _HIGHEST_HZ]
    spectrum = spectrum / spectrum[0]
    spectrum = spectrum[: np.flatnonzero(spectrum >= _AMPLITUDE_THRESHOLD)[-1] + 1]
    return -float(np.hypot(1 / (len(spectrum) - 1), np.diff(spectrum)).sum())
