"""The arm's figures on real recordings: against markers, across a mechanical joint, and on a second person."""

import importlib.util
import os
import sys
import tempfile
from pathlib import Path
from types import ModuleType

import numpy as np
from scipy.io import loadmat
from scipy.spatial.transform import Rotation
from vqf import VQF

from arm_kinematics import calibrate_body, create_tracker
from limb_core import Block, Calibration, Setup, Tracks
from limb_core.arrays import Array
from limb_core.errors import muted
from limb_core.tracking import INVALID
from support.harness import DATA, Limits, print_table, real_data

SETTLED_S = 10
# Degrees. The usual clinical ranges of motion, widened by 15° for soft tissue and individuals.
ANATOMICAL = {
    "shoulder_flexion_deg": (-75, 195),
    "shoulder_abduction_deg": (-45, 195),
    "shoulder_rotation_deg": (-105, 85),
    "elbow_flexion_deg": (-15, 165),
    "forearm_pronation_deg": (-95, 95),
    "wrist_flexion_deg": (-85, 95),
    "wrist_deviation_deg": (-35, 45),
}


def _track(block: Block, calibration: Calibration | None = None, *, offline: bool = False) -> Tracks:
    with muted():
        tracker = create_tracker(Setup(block.names, calibration=calibration or Calibration(version=1)))
    assert tracker is not None
    return (tracker.smooth if offline else tracker.update)(block.select(tracker.sensors))


def _scorer() -> ModuleType:
    path = DATA.parent / "tools" / "score_arm.py"
    specification = importlib.util.spec_from_file_location("score_arm", path)
    if not path.exists() or specification is None or specification.loader is None:
        sys.exit(f"The scoring tool is not at {path}.")
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return module


def against_markers(limits: Limits) -> None:
    """score_arm.py, which runs the command line."""
    scorer, data = _scorer(), real_data("arm_optical")
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    tables = {}
    for name, options in (("default", []), ("default --offline", ["--offline"])):
        with tempfile.TemporaryDirectory() as scratch:
            tables[name] = scorer.score(data, scorer.limbtrack_tracker(data, Path(scratch), options))
    tables["one VQF a sensor"] = scorer.score(data, scorer.vqf_tracker(data))
    for name, table in tables.items():
        rows = [*table.itertuples(), *table.agg(["median", "max"]).itertuples()]
        print_table(f"Real arm against markers, RMS degrees: {name}", ("trial", *table.columns), rows, decimals=1)
    ours = tables["default"]
    for joint, limit in (("shoulder", 7), ("elbow", 7), ("wrist", 5), ("flexion", 5)):
        limits.at_most(f"real arm, median {joint}, degrees", ours[joint].median(), limit)
    limits.at_most("real arm, worst trial's elbow, degrees", ours["elbow"].max(), 15)


def _vqf_from_true_heading(block: Block, reference: list[Rotation]) -> list[Rotation]:
    found = []
    for index, true in enumerate(reference):
        channels = (np.ascontiguousarray(channel[:, index]) for channel in (block.gyr, block.acc))
        level = Rotation.from_quat(VQF(block.t[1]).updateBatch(*channels)["quat6D"][:, [1, 2, 3, 0]])
        found.append(Rotation.from_quat((true[0] * level[0].inv()).as_quat() * [0, 0, 1, 1]) * level)
    return found


def _rig_errors(path: Path) -> list[float]:
    data = loadmat(path, squeeze_me=True, struct_as_record=False)["data"]
    acc, gyr = np.split(data.sensorData.reshape(-1, 2, 6), 2, axis=2)
    block = Block(("right_upper_arm", "right_forearm"), np.arange(len(gyr)) / data.rate, gyr, acc, gyr * np.nan)
    reference = [Rotation.from_quat(data.ref[:, columns]) for columns in ([1, 2, 3, 0], [5, 6, 7, 4])]

    def error(first: Rotation, second: Rotation) -> float:
        angles: Array = (reference[1].inv() * reference[0] * first.inv() * second).magnitude()
        return float(np.degrees(np.sqrt(np.mean(angles[block.t >= SETTLED_S] ** 2))))

    def ours(offline: bool) -> float:
        tracks = _track(block, offline=offline)
        return error(*(Rotation.from_quat(tracks.pose_of(f"{name}_imu")[:, 3:]) for name in block.names))

    return [ours(False), ours(True), error(*_vqf_from_true_heading(block, reference))]


def across_a_joint(limits: Limits) -> None:
    """Two sensors with no magnetometer, no calibration and no heading given."""
    errors = {
        path.stem.removeprefix("data_"): _rig_errors(path) for path in sorted(real_data("joint_rig").glob("*.mat"))
    }
    median, worst = np.median(list(errors.values()), axis=0), np.max(list(errors.values()), axis=0)
    print_table(
        f"Real mechanical joint, RMS error of the relative orientation after {SETTLED_S} s, degrees",
        ("file", "default", "default --offline", "VQF, given the true start heading"),
        [(name, *row) for name, row in (errors | {"median": median, "worst": worst}).items()],
        decimals=1,
    )
    limits.at_most("joint rig, median, degrees", median[0], min(4, median[2]))


def second_person(limits: Limits) -> None:
    """Both arms with no magnetometer and no reference: standing, sitting and walking."""
    data = loadmat(real_data("full_body") / "full_body_example_data.mat", squeeze_me=True, struct_as_record=False)
    sides = ("right", "left")
    worn = {"trunk": "upper_back"} | {f"{s}_{p}": f"{p}_{s}" for s in sides for p in ("upper_arm", "forearm", "hand")}
    gyr, acc = (np.stack([getattr(data[name], kind) for name in worn.values()], axis=1) for kind in ("gyr", "acc"))
    block = Block(tuple(worn), data["t"], gyr, acc, gyr * np.nan)
    tracks = _track(block, Calibration(version=1, body=calibrate_body({"n_pose": block[:400]}, [block])))
    rows, beyond = [], 0.0
    for column, (low, high) in ANATOMICAL.items():
        angles = [tracks.column(f"{side}_{column}") for side in sides]
        rows.append((column, *(f"{a.min():.0f} to {a.max():.0f}" for a in angles), f"{low} to {high}"))
        beyond = max(beyond, low - np.min(angles), np.max(angles) - high)
    print_table("Real second person, range of each angle, degrees", ("angle", *sides, "anatomical"), rows)
    limits.at_most("second person, furthest beyond an anatomical range, degrees", beyond, 0)
    limits.at_most("second person, rows flagged as invalid", int((tracks.flags & INVALID).any(axis=1).sum()), 0)


def run(limits: Limits) -> None:
    """All real figures of the default method."""
    against_markers(limits)
    across_a_joint(limits)
    second_person(limits)
