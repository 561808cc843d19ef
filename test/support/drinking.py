"""The real drinking trial of arm_optical, as a user would have it: DOT folders and a small rig file."""

from dataclasses import dataclass
from pathlib import Path

import ezc3d
import numpy as np
import pytest

from limbtrack.cli import main

RIG = """version: 1
sensors:
  trunk: {source: "1TRK*"}
  right_upper_arm: {source: "3RUA*"}
  right_forearm: {source: "4RLA*"}
  right_hand: {source: "5RHA*"}
"""
SEGMENTS = ("trunk", "right_upper_arm", "right_forearm", "right_hand")


@dataclass(frozen=True)
class Trial:
    recording: Path
    rig: Path
    calibration: Path
    results: Path


def _succeed(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([*map(str, arguments)])
    assert not stop.value.code


def track_drinking(data, folder):
    trials = data / "arm_optical" / "IMU"
    trial = Trial(trials / "trial18", folder / "rig.yaml", folder / "calibration.yaml", folder / "results")
    trial.rig.write_text(RIG)
    motions = [word for number in (2, 3, 4, 7) for word in ("--motion", trials / f"trial{number:02}")]
    pose = f"n_pose={trials / 'trial01'}"
    _succeed("calibrate", "body", "--rig", trial.rig, "--pose", pose, *motions, "-o", trial.calibration)
    _succeed("track", trial.recording, "--rig", trial.rig, "--calibration", trial.calibration, "-o", trial.results)
    return trial


def _landmarks(data):
    """In mm, at 120 Hz. They start 71 frames before the IMUs."""
    c3d = ezc3d.c3d(str(data / "arm_optical" / "OPTO" / "18.drinking.c3d"))
    labels = c3d["parameters"]["POINT"]["LABELS"]["value"]
    return dict(zip(labels, c3d["data"]["points"][:3].transpose(1, 2, 0), strict=True))


def marker_wrist_m(data):
    at = _landmarks(data)
    return (at["US"] + at["RS"]) / 2000


def marker_elbow_angle_deg(data):
    at = _landmarks(data)
    elbow = (at["EL"] + at["EM"]) / 2
    upper, lower = elbow - at["GHJC"], (at["US"] + at["RS"]) / 2 - elbow
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(upper, lower), axis=1), (upper * lower).sum(axis=1)))
