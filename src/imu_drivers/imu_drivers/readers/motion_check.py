"""The refusal of a recording from which no orientation can be had."""

from collections.abc import Iterable

import numpy as np

from imu_drivers.readers.inference import norms
from limb_core.arrays import GRAVITY
from limb_core.errors import LimbtrackError
from limb_core.recording import Recording, SensorData

_GRAVITY_RANGE = (0.6 * GRAVITY, 4 * GRAVITY)  # of the median reading; sprinting stays inside


def motion_fault(sensor: SensorData) -> str | None:
    """Why a sensor cannot be tracked, to follow its name; None if it can."""
    if sensor.gyr is not None and sensor.acc is not None and not len(sensor.t):
        return None  # a stretch before the sensor joins
    faults = []
    if sensor.gyr is None or not len(norms(sensor.gyr)):
        faults.append("has no gyroscope samples")
    if sensor.acc is None or not len(lengths := norms(sensor.acc)):
        faults.append("has no accelerometer samples")
    elif (median := np.median(lengths)) < _GRAVITY_RANGE[0]:
        faults.append(f"has acceleration without gravity (median {median:.2f} m/s², where 9.81 is expected)")
    elif median > _GRAVITY_RANGE[1]:
        return (
            f"reads a median acceleration of {median:.0f} m/s², far more than gravity. If these are raw counts, give"
            " their size under `units` in the rig."
        )
    if not faults:
        return None
    return f"{' and '.join(faults)}. Tracking needs angular velocity, and acceleration that includes gravity."


def require_motion_data(recording: Recording, names: Iterable[str] | None = None) -> None:
    """Refuse a recording in which a sensor, or one of the named ones, lacks a gyroscope, an accelerometer or gravity.

    Of a stream, pass the first stretch.
    """
    for name in recording.sensors if names is None else names:
        if fault := motion_fault(recording.sensors[name]):
            raise LimbtrackError(f"In {recording.origin}, {name} {fault}")
