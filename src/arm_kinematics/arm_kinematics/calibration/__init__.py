"""Body calibration: how the sensors sit on the segments."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from arm_kinematics.calibration.poses import POSES, held_part, mean_readings
from limb_core.calibration import Calibration
from limb_core.calibration.body import BodyCalibration, Mounting, Quality
from limb_core.errors import LimbtrackError, suggest
from limb_core.recording import Block
from limb_core.rig import Rig
from limb_core.segments import ARM_SEGMENTS

__all__ = ["POSES", "calibrate_body"]


def calibrate_body(
    poses: Mapping[str, Block],
    motions: Sequence[Block] = (),
    *,
    rig: Rig | None = None,
    calibration: Calibration | None = None,
) -> BodyCalibration:
    """The mounting of each sensor."""
    for pose in poses:
        if pose not in POSES:
            raise LimbtrackError(f"{pose} is not a calibration pose. {suggest(pose, POSES)}")
    block = poses["n_pose"]
    names = [name for name in ARM_SEGMENTS if name in block.names]
    readings = mean_readings("n_pose", held_part("n_pose", block.select(names)))
    field = {name: np.array(reading.mag or (0.3, 0.5, 0.7)) for name, reading in readings.items()}
    level = {
        n: Rotation.align_vectors([[0, 0, 1], [1, 0, 0]], [r.acc, field[n]], [np.inf, 1])[0]
        for n, r in readings.items()
    }
    facing = Rotation.identity()
    forearm = next((name for name in names if name.endswith("forearm")), None)
    if forearm and motions:
        rates = level[forearm].apply(np.nan_to_num(np.concatenate([m.select([forearm]).gyr[:, 0] for m in motions])))
        acc = level[forearm].apply(np.nan_to_num(np.concatenate([m.select([forearm]).acc[:, 0] for m in motions])))
        axis = np.linalg.eigh(rates[:, :2].T @ rates[:, :2])[1][:, 1]
        forward = np.array([axis[1], -axis[0]])
        forward *= np.sign(forward @ acc[:, :2].mean(axis=0))
        facing = Rotation.from_euler("z", -np.arctan2(forward[1], forward[0]))
    segments = dict(calibration.body.segments) if calibration and calibration.body else {}
    segments |= {n: Mounting(segment_from_sensor=(facing * level[n]).as_quat().tolist()) for n in names}
    return BodyCalibration(segments=segments, n_pose=readings, quality=Quality(grade="fair"))
