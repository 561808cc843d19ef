from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from limb_core.arrays import Array

_Triple = Sequence[float]

class System:
    def __init__(
        self,
        method: int,
        burst_s: float,
        period_s: float,
        centre: _Triple,
        axes: Sequence[_Triple],
        moments: _Triple,
        uncertainty: float,
        radius: float,
        hemispheres: Sequence[_Triple],
        /,
    ) -> None: ...
    def run(
        self, t: Array, gyr: Array, acc: Array, mag: Array, fused: Array | None, smooth: bool, /
    ) -> tuple[Array, Array, NDArray[np.uint32]]: ...
    def trigger(self, stamp: float, /) -> None: ...
    def moments(self, sensor: int, /) -> tuple[list[float], list[float], int]: ...

class Remover:
    def __init__(self, burst_s: float, period_s: float, sensors: int, source: int, /) -> None: ...
    def run(self, t: Array, gyr: Array, acc: Array, mag: Array, /) -> Array: ...
