"""The orientation of one IMU, from whole arrays or from a stream."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from imu_fusion import _orientation
from limb_core.arrays import Array
from limb_core.calibration.sensor import Noise

METHODS = ("eskf", "madgwick")


@dataclass(frozen=True)
class Orientations:
    """A filter's estimates, one row for each row of its input. All are finite."""

    quaternion: Array  # (N, 4) x y z w, world_from_sensor, ENU
    gyr_bias: Array  # (N, 3) rad/s
    covariance: Array  # (N, 3, 3) rad², about the world's axes; zero where a method has none
    flags: NDArray[np.uint32]  # (N,) of limb_core.tracking.Flag


class OrientationFilter:
    """Takes blocks of any length and keeps its state; the split into blocks never changes the result."""

    def __init__(self, method: str = "eskf", *, rate: float | None = None, noise: Noise | None = None) -> None:
        noise = noise or Noise()
        period = 1 / (rate or 100)
        self._core = (
            _orientation.Eskf(period, noise.gyr_density, noise.gyr_bias_walk, noise.acc_density, 0, 0)
            if method == "eskf"
            else _orientation.Madgwick(period, 0.1, 0)
        )

    def update(self, t: ArrayLike, gyr: ArrayLike, acc: ArrayLike, mag: ArrayLike | None = None) -> Orientations:
        """The causal estimates for the next samples."""
        return Orientations(*self._core.update(t, gyr, acc, mag, True))


def estimate_orientation(
    gyr: ArrayLike,
    acc: ArrayLike,
    mag: ArrayLike | None = None,
    *,
    rate: float,
    method: str = "eskf",
    offline: bool = False,
) -> Array:
    """(N, 4) quaternions x y z w, world_from_sensor in ENU."""
    return OrientationFilter(method, rate=rate)._core.update(None, gyr, acc, mag, False)[0]
