import numpy as np
from numpy.typing import NDArray

from limb_core.arrays import Array

HIDDEN: int
REJECTED: int

def fit(shape: Array, markers: Array, tolerance: float, /) -> tuple[Array, Array]: ...
def integrate(turns: Array, /) -> Array: ...
def fuse(
    dt: Array, rate: Array, seen: Array, covariance: Array, parameters: object, smoothed: bool, /
) -> tuple[Array, Array, NDArray[np.uint8]]: ...
