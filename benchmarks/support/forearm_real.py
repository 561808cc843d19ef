"""One forearm sensor on a real arm, against markers (Bonfiglio et al. 2024)."""

from pathlib import Path

import ezc3d
import numpy as np

from arm_kinematics import calibrate_body, create_tracker
from imu_drivers import read_recording
from imu_fusion import align
from limb_core import Block, Calibration, Rig, Setup
from limb_core.arrays import Array
from limb_core.rotations import rotate
from support.harness import print_table, real_data

FOREARM = "right_forearm"
_TAGS = {"trunk": "TRK", "right_upper_arm": "RUA", FOREARM: "RLA", "right_hand": "RHA"}
_ALL_SENSORS = Rig.model_validate(
    {"version": 1, "sensors": {name: {"source": f"?{tag}*"} for name, tag in _TAGS.items()}}
)
# By how many samples the markers start after the first stamp that all four sensors share.
_TRIALS = {
    "elbow flexion": (11, -64),
    "pronation": (12, -43),
    "shoulder flexion": (13, 210),
    "wrist flexion": (16, 94),
    "drinking": (18, -71),
    "circles": (20, 75),
}


def _forearm(data: Path, trial: int) -> Block:
    block = align(read_recording(data / f"IMU/trial{trial:02}", _ALL_SENSORS))
    shared = np.flatnonzero(np.isfinite(block.gyr).all(axis=(1, 2)))
    return block[shared[0] : shared[-1] + 1].select([FOREARM])


def _markers(data: Path, trial: int) -> Array:
    """(2, N, 3) wrist and elbow from the shoulder, in m. The person faces the laboratory's -x."""
    c3d = ezc3d.c3d(str(next((data / "OPTO").glob(f"{trial}.*"))))
    at = dict(
        zip(c3d["parameters"]["POINT"]["LABELS"]["value"], c3d["data"]["points"][:3].T.swapaxes(0, 1), strict=True)
    )
    return np.asarray((np.stack([at["US"] + at["RS"], at["EL"] + at["EM"]]) / 2 - at["GHJC"]) * [-1e-3, -1e-3, 1e-3])


def one_real_sensor() -> None:
    """Print the errors of both one-sensor methods. The markers give the two segment lengths, as a tape would."""
    data = real_data("arm_optical")
    wrist, elbow = _markers(data, 1).mean(axis=1)
    lengths = {"upper_arm": float(np.linalg.norm(elbow)), "forearm": float(np.linalg.norm(wrist - elbow))}
    rig = Rig.model_validate({"version": 1, "body": lengths})
    body = calibrate_body({"n_pose": _forearm(data, 1)}, [_forearm(data, trial) for trial in range(2, 11)], rig=rig)
    rows = []
    for task, (trial, lag) in _TRIALS.items():
        block, true = _forearm(data, trial), _markers(data, trial)
        frames = np.arange(max(0, -lag), min(true.shape[1], len(block) - lag))
        errors: list[float] = []
        for method in ("default", "single_imu"):
            tracker = create_tracker(Setup(block.names, rig, Calibration(version=1, body=body), method))
            assert tracker is not None
            tracks = tracker.update(block)[frames + lag]
            forearm = tracks.pose_of(FOREARM)
            elbows = forearm[:, :3] - tracks.pose_of("right_upper_arm")[:, :3]
            found = np.stack([elbows + rotate(forearm[:, 3:], np.array([0, 0, -lengths["forearm"]])), elbows])
            errors += (100 * np.sqrt(((found - true[:, frames]) ** 2).sum(axis=2).mean(axis=1))).tolist()
        rows.append((task, *errors))
    columns = ("task", "default, wrist", "elbow", "single_imu, wrist", "elbow")
    print_table("One forearm sensor, real: RMS error, cm", columns, rows, decimals=1)
