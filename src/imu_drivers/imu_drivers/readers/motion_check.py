"""The refusal of a recording from which no orientation can be had."""

from collections.abc import Iterable

import numpy as np

from imu_drivers.readers.inference import norms
from limb_core.arrays import GRAVITY
from limb_core.errors import LimbtrackError
from limb_core.recording import Recording

_GRAVITY_RANGE = (0.6 * GRAVITY, 4 * GRAVITY)  # of the median reading; sprinting stays inside


def motion_fault(has_gyroscope: bool, median_acc: float | None) -> str | None:
    """Why a sensor cannot be tracked, to follow its name; None if it can."""
    faults = [] if has_gyroscope else ["has no gyroscope samples"]
    if median_acc is None:
        faults.append("has no accelerometer samples")
    elif median_acc < _GRAVITY_RANGE[0]:
        faults.append(f"has acceleration without gravity (median {median_acc:.2f} m/s², where 9.81 is expected)")
    elif median_acc > _GRAVITY_RANGE[1]:
        return (
            f"reads a median acceleration of {median_acc:.0f} m/s², far more than gravity. If these are raw counts,"
            " give their size under `units` in the rig."
        )
    if not faults:
        return None
    return f"{' and '.join(faults)}. Tracking needs angular velocity, and acceleration that includes gravity."


def require_motion_data(recording: Recording, names: Iterable[str] | None = None) -> None:
    """Refuse a recording in which a sensor, or one of the named ones, lacks a gyroscope, an accelerometer or gravity.

    Of a stream, pass the first stretch.
    """
    for name in recording.sensors if names is None else names:
        sensor = recording.sensors[name]
        if sensor.gyr is not None and sensor.acc is not None and not len(sensor.t):
            continue  # a stretch before the sensor joins
        gyr, acc = (np.empty(0) if values is None else norms(values) for values in (sensor.gyr, sensor.acc))
        if fault := motion_fault(len(gyr) > 0, float(np.median(acc)) if len(acc) else None):
            raise LimbtrackError(f"In {recording.origin}, {name} {fault}")
