"""Some seconds of one sensor."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from limb_core.arrays import Array
from limbtrack.doctor.findings import Finding


@dataclass(frozen=True)
class Observation:
    """What came from a driver or a topic. Times are ROS time in seconds."""

    origin: str
    inertial: Array  # (N, 8): arrival, stamp, gyr, acc
    field: Array  # (M, 5): arrival, stamp, field
    findings: Sequence[Finding] = ()  # what the driver or the ROS graph had to say
    expected_rate_hz: float | None = None
    expects_field: bool = False
    lost_share: float = 0.0  # as counted by a driver


def table(rows: Sequence[Sequence[float]], columns: int) -> Array:
    """Rows as an array that keeps its width when there are none."""
    return np.array(rows, float).reshape(-1, columns)
