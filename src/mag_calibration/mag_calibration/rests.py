"""The stretches in which a sensor lay still, from readings in any unit."""

import numpy as np

from limb_core.arrays import Array
from mag_calibration.robust import Rows, lengths, running_mean, runs, spaced

_WINDOW_S = 0.4
_SMOOTHING_S = 0.04  # so that a fast sensor's noise counts no more than a slow one's
_SHORTEST_S = 0.3  # once the window has been taken off


def _deviation(values: Array, width: int) -> Array:
    centred = values - np.median(values, axis=0)
    return np.sqrt((running_mean(centred**2, width) - running_mean(centred, width) ** 2).sum(axis=1).clip(0))


def _quiet_level(activity: Array) -> float:
    """That of the quietest tenth. Readings without noise, or rounded coarsely, get a level above zero."""
    return max(float(np.quantile(activity, 0.1)), 3e-4 * float(np.quantile(activity, 0.99)), 1e-300)


class Activity:
    """How much a sensor moves at each row, as a multiple of its noise."""

    def __init__(self, gyr: Array | None, acc: Array | None, step_s: float) -> None:
        self._step_s, width = step_s, max(5, round(_WINDOW_S / step_s))
        gyr, acc = (None if each is None else running_mean(each, int(_SMOOTHING_S / step_s)) for each in (gyr, acc))
        shaking = {name: _deviation(each, width) for name, each in (("gyr", gyr), ("acc", acc)) if each is not None}
        self.level = np.max([each / _quiet_level(each) for each in shaking.values()], axis=0)
        self.turning = np.zeros(len(self.level))
        self.shaking = shaking.get("acc", self.turning)  # in the accelerometer's unit
        if gyr is not None:  # a steady turn about the vertical shakes nothing
            bias = np.median(spaced(gyr[self.level <= np.quantile(self.level, 0.3)], 5000), axis=0)
            speed = np.sqrt(running_mean(lengths(gyr - bias) ** 2, width).clip(0))
            self.turning = speed / _quiet_level(speed)
            self.level = np.maximum(self.level, self.turning)

    def rests(self, factor: float, most_shaking: float = np.inf) -> Rows:
        """The first and the last row (exclusive) of each stretch below this multiple of the noise."""
        found = runs((self.level < factor) & (self.shaking <= most_shaking))
        return found[(found[:, 1] - found[:, 0]) * self._step_s >= _SHORTEST_S]
