"""The array type and the constant that all packages use."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]

GRAVITY = 9.80665  # m/s²
