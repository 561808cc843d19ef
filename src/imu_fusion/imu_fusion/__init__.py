"""Orientation filters, and the C++ core of every per-sample estimator."""

from imu_fusion.alignment import align
from imu_fusion.orientation import OrientationFilter, Orientations, estimate_orientation

__all__ = ["OrientationFilter", "Orientations", "align", "estimate_orientation"]
