from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from limb_core.arrays import Array

class Skeleton:
    def __init__(self, bones: list[Any]) -> None: ...
    def write(
        self, orientation: Array, variance: Array, flags: NDArray[np.uint32]
    ) -> tuple[Array, Array, NDArray[np.uint32], Array]: ...

class First:
    def __init__(self, fields: list[Sequence[float]]) -> None: ...
    def update(self, t: Array, gyr: Array, acc: Array, mag: Array) -> Array: ...
