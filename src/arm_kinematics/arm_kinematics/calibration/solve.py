"""Body calibration from start to end: poses, movement, mountings, joints, quality."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from arm_kinematics.calibration.evidence import POSE_HEADING, Evidence, twist
from arm_kinematics.calibration.mounting import Fit, fit_axes, fit_mountings
from arm_kinematics.calibration.movement import Movement, study
from arm_kinematics.calibration.poses import POSES, held_part, mean_readings, world_from_segment
from arm_kinematics.calibration.quality import NO_AXES, judge
from arm_kinematics.model import ANATOMICAL_DEG, usual_position
from arm_kinematics.published.pivot import forearm_sensor_position
from arm_kinematics.skeleton import part_of
from limb_core.arrays import Array
from limb_core.calibration import Calibration
from limb_core.calibration.body import BodyCalibration, Joint, Mounting, Reading
from limb_core.errors import LimbtrackError, suggest
from limb_core.recording import Block
from limb_core.rig import Body, Rig
from limb_core.segments import ARM_SEGMENTS, PARENT

LEAST_LEVER_SPREAD = 0.01  # m; a joint centre wanders by this much
USUAL_POSITION_SPREAD = 0.05  # m


def _worn(poses: Mapping[str, Block], motions: Sequence[Block]) -> list[str]:
    """The sensors on trunk and arms, which every recording must have."""
    if not poses:
        raise LimbtrackError(f"A body calibration needs a pose that is held still: {', '.join(POSES)}.")
    for pose in poses:
        if pose not in POSES:
            raise LimbtrackError(f"{pose} is not a calibration pose. {suggest(pose, POSES)}")
    recordings = {f"the {pose}": block for pose, block in poses.items()}
    recordings |= {f"motion {number}": block for number, block in enumerate(motions, 1)}
    names = [name for name in ARM_SEGMENTS if any(name in block.names for block in recordings.values())]
    if not names:
        raise LimbtrackError(f"No sensor is named after the trunk or an arm segment: {', '.join(ARM_SEGMENTS)}.")
    for label, block in recordings.items():
        heard = [name for index, name in enumerate(block.names) if np.isfinite(block.gyr[:, index]).any()]
        if missing := [name for name in names if name not in heard]:
            raise LimbtrackError(f"In {label}, {missing[0]} has no gyroscope samples. Record it with all sensors.")
    return names


def _levelled(pose: str, name: str, reading: Reading) -> Array:
    return np.asarray(
        world_from_segment(pose, name).T @ Rotation.align_vectors([[0, 0, 1]], [reading.acc])[0].as_matrix()
    )


def _quaternion(matrix: Array) -> tuple[float, float, float, float]:
    x, y, z, w = Rotation.from_matrix(matrix).as_quat(canonical=True).tolist()
    return x, y, z, w


def _position(name: str, mounting: Array, movement: Movement, body: Body) -> Array:
    """The sensor's place in its segment, from the joint centres around it and where sensors are usually worn."""
    guesses = [(usual_position(name, body), USUAL_POSITION_SPREAD)]
    for child, levers in movement.levers.items():
        if child == name:
            guesses.append((-mounting @ levers.from_child, levers.spread[1]))
        elif PARENT[child] == name:  # through the segment's length, which is only nominal
            guesses.append((body.origin(child) - mounting @ levers.from_parent, np.hypot(levers.spread[0], 0.02)))
    weights = [1 / max(spread, LEAST_LEVER_SPREAD) ** 2 for _, spread in guesses]
    return np.asarray(np.average([position for position, _ in guesses], axis=0, weights=weights))


def _mounting(name: str, fit: Fit, movement: Movement, motions: Sequence[Block], body: Body) -> Mounting:
    matrix = fit.segment_from_sensor[name]
    if part_of(name) == "forearm" and name not in movement.levers:
        position = forearm_sensor_position(motions, name, np.array(_quaternion(matrix)), body.length("forearm"))
    else:
        position = _position(name, matrix, movement, body)
    return Mounting(segment_from_sensor=_quaternion(matrix), position=position.round(4).tolist())


def _n_pose(child: str, evidence: Evidence, fit: Fit, movement: Movement) -> Array | None:
    """Parent sensor from child sensor, as this person stands."""
    parent, take = PARENT[child], movement.poses.get("n_pose")
    near, far = fit.segment_from_sensor[parent], fit.segment_from_sensor[child]
    held = [found[1:] for found in evidence.held[child] if found[0] == "n_pose"]
    if (not held and np.degrees(max(fit.spread[parent], fit.spread[child])) > ANATOMICAL_DEG) or not take:
        return np.asarray(near.T @ far)
    parent_axes, child_axes, spread = held[0] if held else (take.axes[parent][-1], take.axes[child][-1], np.pi)
    off = np.angle(np.exp(1j * (twist(child_axes @ far.T) - twist(parent_axes @ near.T))))
    doubted = spread**2 / (spread**2 + POSE_HEADING[part_of(child)] ** 2) if held else 1.0
    return np.asarray(parent_axes.T @ Rotation.from_rotvec([0, 0, -off * doubted]).as_matrix() @ child_axes)


def _joint(child: str, evidence: Evidence, fit: Fit, movement: Movement) -> Joint:
    levers, n_pose = movement.levers[child], _n_pose(child, evidence, fit, movement)
    return Joint(
        from_parent=levers.from_parent.round(4).tolist(),
        from_child=levers.from_child.round(4).tolist(),
        spread=np.hypot(levers.spread, LEAST_LEVER_SPREAD).round(4).tolist(),
        axes=fit_axes(evidence, child, fit),
        n_pose=None if n_pose is None else _quaternion(n_pose),
    )


def _merged(new: BodyCalibration, old: BodyCalibration | None) -> BodyCalibration:
    """With what the earlier calibration says of other sensors."""
    if old is None or new.quality is None:
        return new
    joints = {name: joint for name, joint in old.joints.items() if not {name, PARENT[name]} & set(new.segments)}
    spreads = (old.quality.mounting_spread_deg if old.quality else {}) | new.quality.mounting_spread_deg
    return BodyCalibration(
        segments=old.segments | new.segments,
        joints=joints | new.joints,
        n_pose={name: reading for name, reading in old.n_pose.items() if name not in new.segments} | new.n_pose,
        residuals=old.residuals | new.residuals,
        field=new.field or old.field,
        quality=new.quality.model_copy(update={"mounting_spread_deg": spreads}),
    )


def solve(poses: Mapping[str, Block], motions: Sequence[Block], rig: Rig, calibration: Calibration) -> BodyCalibration:
    """See `calibrate_body`."""
    names = _worn(poses, motions)
    held = {pose: held_part(pose, poses[pose].select(names)) for pose in POSES if pose in poses}
    readings = {pose: mean_readings(pose, block) for pose, block in held.items()}
    first = next(iter(held))
    levelled = {name: _levelled(first, name, readings[first][name]) for name in names}
    guesses = {name: Mounting(segment_from_sensor=_quaternion(matrix)) for name, matrix in levelled.items()}
    movement = study(held, [block.select(names) for block in motions], guesses, readings[first], rig, calibration)

    evidence = Evidence(readings, movement)
    fit = fit_mountings(evidence, first, levelled)
    body = BodyCalibration(
        segments={name: _mounting(name, fit, movement, motions, rig.body) for name in names},
        joints={child: _joint(child, evidence, fit, movement) for child in movement.levers},
        n_pose=readings.get("n_pose", {}),
        residuals=movement.residuals,
        field=movement.field,
    )
    quality = judge(body, movement, fit.spread)
    joints = {
        child: joint.model_copy(update={"axes": None}) if joint.axes and joint.axes.spread > NO_AXES else joint
        for child, joint in body.joints.items()
    }
    return _merged(body.model_copy(update={"joints": joints, "quality": quality}), calibration.body)
