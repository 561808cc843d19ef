"""How good a calibration is, and which movement would make it better."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from scipy.spatial.transform import Rotation

from arm_kinematics.calibration.evidence import DEG
from arm_kinematics.calibration.movement import Movement, Take
from arm_kinematics.skeleton import Skeleton, part_of
from limb_core.calibration import Calibration
from limb_core.calibration.body import BodyCalibration, Quality
from limb_core.segments import PARENT, side_of
from limb_core.tracking import Setup, Tracks

GOOD_DEG, FAIR_DEG = 15.0, 35.0  # spread of the least certain mounting
NO_JOINT = 0.6  # share of a joint centre's movement beyond which two sensors cannot be neighbours
NO_AXES = 22 * DEG  # spread beyond which a joint does not turn about two axes
UNKNOWN_DEG = 90.0
BENT_DEG = 10.0
LARGE_OFFSET = 0.25  # of the Earth's field

# Column, the range (degrees) that it should cover, and what to do if it does not.
_WANTED = (
    ("shoulder_elevation_deg", 45, "Raise the {side} arm forward and to the side a few times."),
    ("elbow_flexion_deg", 60, "Bend and straighten the {side} elbow a few times."),
    ("forearm_pronation_deg", 60, "Turn the {side} palm up and down with the elbow bent."),
    ("wrist_flexion_deg", 40, "Bend the {side} wrist up and down."),
    ("wrist_deviation_deg", 15, "Tilt the {side} hand towards the thumb and the little finger."),
)


def _tracks(body: BodyCalibration, take: Take) -> Tracks:
    names = tuple(take.axes)
    orientation = np.stack([Rotation.from_matrix(axes).as_quat() for axes in take.axes.values()], axis=1)
    skeleton = Skeleton(Setup(names, calibration=Calibration(version=1, body=body)), names)
    return skeleton.from_sensors(np.zeros(len(orientation)), orientation)


def _missing_movements(body: BodyCalibration, movement: Movement) -> list[str]:
    if not movement.motions:
        return ["Add --motion: half a minute in which every joint moves, with the elbow bending and straightening."]
    tracks, advice = Tracks.concatenate([_tracks(body, take) for take in movement.motions]), []
    for side in ("right", "left"):
        for column, wanted, text in _WANTED:
            if f"{side}_{column}" in tracks.columns:
                low, high = np.percentile(tracks.column(f"{side}_{column}"), (1, 99))
                advice += [text.format(side=side)] * bool(high - low < wanted)
    return advice


def misplaced_joints(body: BodyCalibration, movement: Movement) -> dict[str, str]:
    """The elbows and wrists whose two sensors do not behave as neighbours in this order, and how that shows."""
    found = {}
    for child, levers in movement.levers.items():
        joint, parent = body.joints[child], PARENT[child]
        if parent == "trunk":
            continue
        above = Rotation.from_quat(body.segments[child].segment_from_sensor).apply(levers.from_child)[2]
        below = -Rotation.from_quat(body.segments[parent].segment_from_sensor).apply(levers.from_parent)[2]
        if levers.unexplained > NO_JOINT:
            found[child] = "do not move as if they shared a joint"
        elif above + below < -0.03 - 2 * sum(levers.spread):
            found[child] = "seem to be in the wrong order along the arm"
        elif joint.axes and joint.axes.spread > NO_AXES:
            found[child] = f"do not turn as {'an elbow' if part_of(child) == 'forearm' else 'a wrist'} does"
    return found


def _trunk_moves_most(movement: Movement) -> str | None:
    """The arm sensor that moved far less than the trunk's, if there is one."""
    if not movement.motions or "trunk" not in movement.residuals:
        return None
    turned = {
        name: sum(np.linalg.norm(np.diff(take.axes[name], axis=0), axis=(1, 2)).sum() for take in movement.motions)
        for name in movement.residuals
    }
    quietest = min(turned, key=lambda name: turned[name])
    return quietest if turned["trunk"] > 2 * turned[quietest] + 1 else None


def _notes(body: BodyCalibration, movement: Movement) -> list[str]:
    notes = []
    for child, levers in movement.levers.items():
        near = movement.levers.get(PARENT[child])
        if near and max(near.spread[1], levers.spread[0]) < 0.02:
            length = np.linalg.norm(near.from_child - levers.from_parent)
            notes.append(f"The joint centres of {PARENT[child]} are {100 * length:.0f} cm apart.")
    if take := movement.poses.get("n_pose"):
        for name in (name for name in take.axes if part_of(name) == "forearm" and name in movement.levers):
            up = [
                Rotation.from_quat(body.segments[n].segment_from_sensor).apply(take.axes[n][0, 2])
                for n in (PARENT[name], name)
            ]
            bent = np.degrees(np.arcsin(up[1][0]) - np.arcsin(up[0][0]))
            notes += [f"The {side_of(name)} elbow was bent by {bent:.0f}° in the N-pose; that is allowed for."] * bool(
                bent > BENT_DEG
            )
    return notes


def judge(body: BodyCalibration, movement: Movement, spread: Mapping[str, float]) -> Quality:
    """`spread` is that of each mounting, in radians."""
    degrees = {name: max(round(min(float(np.degrees(value)), UNKNOWN_DEG), 1), 0.1) for name, value in spread.items()}
    advice = []
    for child, symptom in misplaced_joints(body, movement).items():
        advice.append(f"{PARENT[child]} and {child} {symptom}. Check that they are not swapped or loose.")
        degrees[child] = degrees[PARENT[child]] = UNKNOWN_DEG
    if quiet := _trunk_moves_most(movement):
        advice.append(f"trunk moved far more than {quiet}. Check that they are not swapped.")
        degrees["trunk"] = UNKNOWN_DEG
    advice += _missing_movements(body, movement)
    if degrees.get("trunk", 0) > GOOD_DEG:
        advice.append("Lean forward and twist the trunk a few times, to show which way it faces.")
    if max(degrees.values()) > GOOD_DEG and len(movement.poses) == 1:
        advice.append(f"Add a second pose, such as {'n_pose' if 't_pose' in movement.poses else 't_pose'}.")
    for name, residual in movement.residuals.items():
        if (
            residual.mag_offset
            and movement.field
            and np.linalg.norm(residual.mag_offset) > LARGE_OFFSET * np.hypot(*movement.field)
        ):
            advice.append(f"The magnetometer of {name} has a large offset. Run `limbtrack calibrate mag` first.")
    worst = max(degrees.values())
    grade: Literal["good", "fair", "poor"] = "poor" if worst >= FAIR_DEG else "fair" if advice else "good"
    return Quality(grade=grade, advice=tuple(advice), notes=tuple(_notes(body, movement)), mounting_spread_deg=degrees)
