"""Devices and recording files, as samples in SI units."""

from imu_drivers.readers.motion_check import require_motion_data
from imu_drivers.readers.pipeline import read_recording, stream_recording

__all__ = ["read_recording", "require_motion_data", "stream_recording"]
