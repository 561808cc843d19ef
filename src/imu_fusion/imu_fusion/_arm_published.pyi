from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from limb_core.arrays import Array

class RestPoseTracker:
    def __init__(self, method: int, wearings: Sequence[object], rest_known: bool) -> None: ...
    def update(self, t: Array, gyr: Array, acc: Array, mag: Array) -> tuple[Array, NDArray[np.uint32]]: ...

class AnnealedArm:
    def __init__(self, arm: object) -> None: ...
    def update(
        self, t: Array, gyr: Array, acc: Array, mag: Array, attitude: Array
    ) -> tuple[Array, Array, NDArray[np.uint32]]: ...

class BoundedArm:
    def __init__(self, arm: object) -> None: ...
    def update(self, t: Array, gyr: Array, acc: Array, mag: Array) -> tuple[Array, Array, NDArray[np.uint32]]: ...
