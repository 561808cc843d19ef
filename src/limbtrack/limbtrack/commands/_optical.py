"""What `validate` and `fuse` share: options about the optical reference, merged with the rig's."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from limb_core import LimbtrackError, Recording, Rig, load_calibration
from mocap_validation import Settings

Pairs = Annotated[
    list[str] | None,
    typer.Option("--pair", metavar="FRAME=BODY", help="A frame's rigid body, or its markers as FRAME=M1,M2,M3."),
]
TimeOffset = Annotated[
    float | None, typer.Option("--time-offset", metavar="S", help="Fix it: IMU time = reference time + offset.")
]
ClockDrift = Annotated[
    float | None, typer.Option("--clock-drift", metavar="PPM", help="Fix by how much the IMU's clock runs faster.")
]


def numbers(option: str, text: str, form: str) -> tuple[float, ...]:
    """The numbers in a value such as `0,0,0,1`, as many as `form` shows."""
    try:
        values = tuple(float(word) for word in text.replace(":", ",").split(","))
    except ValueError:
        values = ()
    if len(values) != len(form.replace(":", ",").split(",")) or not all(map(math.isfinite, values)):
        raise LimbtrackError(f"{option} takes {form}, not {text!r}.")
    if len(values) == 4 and abs(math.hypot(*values) - 1) > 0.01:
        raise LimbtrackError(f"{option} takes a quaternion of length 1, not {text!r}.")
    return values


def by_frame(option: str, words: Sequence[str] | None, form: str) -> dict[str, tuple[float, ...]]:
    """Values given as FRAME=numbers, or as numbers alone for every frame."""
    return {word.rpartition("=")[0]: numbers(option, word.rpartition("=")[2], form) for word in words or ()}


def settings_from(rig: Rig, pairs: Sequence[str] | None, offset_s: float | None, drift_ppm: float | None) -> Settings:
    """The rig's settings with these options on top."""
    if not math.isfinite(offset_s or 0) or not abs(drift_ppm or 0) < 1e5:
        raise LimbtrackError("--time-offset takes seconds, and --clock-drift less than 100000 parts per million.")
    return replace(Settings.of(rig, pairs or ()), time_offset_s=offset_s, clock_drift_ppm=drift_ppm)


def read_gyroscopes(path: Path, rig: Rig, calibration_file: Path | None, rate: float | None) -> Recording:
    """An IMU recording, with the sensor calibration applied if there is one."""
    from imu_drivers import read_recording  # only needed for fusion
    from imu_fusion import align
    from limb_core.calibration.sensor import correct

    recording = read_recording(path, rig, rate=rate)
    if calibration_file is None:
        return recording
    return correct(align(recording), load_calibration(calibration_file).sensors).to_recording(recording.origin)
