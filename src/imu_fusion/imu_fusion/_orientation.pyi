import numpy as np
from numpy.typing import NDArray

from limb_core.arrays import Array

_Estimates = tuple[Array, Array, Array, NDArray[np.uint32]]

class EskfParameters:
    gyr_density: float
    gyr_bias_walk: float
    acc_density: float
    mag_noise: float
    gyr_range: float
    acc_range: float
    gyr_delay_s: float

class Eskf:
    def __init__(self, parameters: EskfParameters, period_s: float, /) -> None: ...
    def update(self, t: Array, gyr: Array, acc: Array, mag: Array, details: bool, /) -> _Estimates: ...

class Madgwick:
    def __init__(self, gain: float, zeta: float, period_s: float, /) -> None: ...
    def update(self, t: Array, gyr: Array, acc: Array, mag: Array, details: bool, /) -> _Estimates: ...

class QuaternionEkf:
    def __init__(self, adaptive: bool, period_s: float, /) -> None: ...
    def update(self, t: Array, gyr: Array, acc: Array, mag: Array, details: bool, /) -> _Estimates: ...

def smooth(
    parameters: EskfParameters, period_s: float, t: Array, gyr: Array, acc: Array, mag: Array, details: bool, /
) -> _Estimates: ...
