"""The hand's body calibration from start to end: the fingertips relative to the hand, the hand, the verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from hand_pose.calibration import POSES
from hand_pose.calibration.evidence import (
    Pair,
    as_in_the_poses,
    fit,
    flexion_axis,
    from_the_field,
    same_as,
    tracked_turns,
)
from hand_pose.calibration.stillness import Held, hold
from hand_pose.priors import mounting_of, palmar, tips_by_hand
from limb_core.arrays import Array
from limb_core.calibration import Calibration
from limb_core.calibration.body import BodyCalibration, Mounting, Quality
from limb_core.errors import LimbtrackError
from limb_core.recording import Block
from limb_core.rig import Rig
from limb_core.segments import PARENT, SIDES
from limb_core.tracking import Setup

_GRADES = ("good", "fair", "poor")
_WORST_GOOD_DEG, _WORST_FAIR_DEG = 8.0, 25.0
_ADVICE = "For the fingertips, record hand_flat and hand_edge with straight fingers, and a motion in which they bend."
_POSE_SPREAD_DEG = {"hand_flat": 2.0, "hand_edge": 3.0}
_LOOSE_FINGERS_DEG = 6.0  # in a pose that is not on a table

Holds = Mapping[str, Mapping[str, Held]]
Found = dict[str, tuple[Mounting, float]]  # with the spread in degrees


def _holds(poses: Mapping[str, Block], names: Sequence[str]) -> Holds:
    """The poses that have all of one hand's sensors. Those on a table are best, and both of them are enough."""
    complete = {pose: block for pose, block in poses.items() if set(names) <= set(block.names)}
    for pose in poses.keys() - complete.keys():
        if not complete or (pose in POSES and names[0] in poses[pose].names):
            missing = next(name for name in names if name not in poses[pose].names)
            raise LimbtrackError(f"{missing} is missing from the pose {pose}. Record it with all sensors of the hand.")
    chosen = POSES if set(POSES) <= complete.keys() else complete
    return {pose: hold(pose, complete[pose].select(names)) for pose in chosen}


def _straight(setup: Setup, tip: str, holds: Holds, turns: Rotation | None) -> tuple[Rotation, float]:
    """hand sensor from tip sensor with the finger straight, and its spread."""
    pairs = same_as(Rotation.identity(), 90.0)
    for pose, held in holds.items():
        pairs.append(Pair(held[PARENT[tip]].up, held[tip].up, _POSE_SPREAD_DEG.get(pose, _LOOSE_FINGERS_DEG)))
    if turns is not None:
        pairs += as_in_the_poses(tip, turns, list(holds.values()))
    if fit(pairs)[1] > _WORST_GOOD_DEG:
        pairs += from_the_field(setup, tip, next(iter(holds.values())))
    return fit(pairs)


def _measure_hand(hand: str, holds: Holds, flexion_axes: Sequence[Array]) -> tuple[Rotation, float] | None:
    """segment_from_sensor and its spread, if the table poses give them."""
    upward = {"hand_flat": np.array([0.0, -palmar(hand), 0.0]), "hand_edge": np.array([1.0, 0.0, 0.0])}
    pairs = [Pair(upward[pose], holds[pose][hand].up, _POSE_SPREAD_DEG[pose]) for pose in POSES if pose in holds]
    if len(pairs) == 2 and abs(pairs[0].inner @ pairs[1].inner) > 0.5:
        angle = np.degrees(np.arccos(np.clip(pairs[0].inner @ pairs[1].inner, -1, 1)))
        raise LimbtrackError(
            f"{hand} turned by {angle:.0f}° from hand_flat to hand_edge, not by 90°. "
            "Record the first with the palm down and the second with the thumb up."
        )
    bending = [Pair(palmar(hand) * upward["hand_edge"], axis, 7.0) for axis in flexion_axes]
    if "hand_edge" in holds and any(palmar(hand) * axis @ holds["hand_edge"][hand].up < 0 for axis in flexion_axes):
        raise LimbtrackError(
            f"The fingers of {hand} seem to bend backwards. Check that it is that hand, and that the thumb is up in "
            "hand_edge."
        )
    return fit(pairs + bending) if len(pairs) == 2 or ("hand_flat" in holds and bending) else None


def _mounting(rotation: Rotation, position: Sequence[float] = (0.0, 0.0, 0.0)) -> Mounting:
    return Mounting.model_validate({"segment_from_sensor": rotation.as_quat(True).tolist(), "position": position})


def _one_hand(setup: Setup, hand: str, tips: tuple[str, ...], holds: Holds, motions: Sequence[Block]) -> Found:
    # Earlier mountings may be of another day, and must not steer the tracking.
    turns = tracked_turns(
        replace(setup, calibration=setup.calibration.model_copy(update={"body": None})), hand, tips, motions
    )
    straight = {tip: _straight(setup, tip, holds, turns.get(tip)) for tip in tips}
    axes = [flexion_axis(turns[tip], straight[tip][0]) for tip in turns if "thumb" not in tip]
    measured, stored = _measure_hand(hand, holds, [axis for axis in axes if axis is not None]), mounting_of(setup, hand)
    found: Found = {}
    if measured is not None:
        usual = [0.0, -0.018 * palmar(hand), round(-0.3 * setup.rig.body.length("hand"), 4)]
        found[hand] = _mounting(measured[0], usual if stored is None else stored[:3].tolist()), measured[1]
        segment_from_hand = measured[0]
    elif stored is not None:
        segment_from_hand = Rotation.from_quat(stored[3:])
    else:
        raise LimbtrackError(
            f"{' and '.join(holds)} alone does not show how the sensor sits on {hand}. "
            "Give both hand_flat and hand_edge, or hand_flat and a motion in which the fingers bend."
        )
    return found | {tip: (_mounting(segment_from_hand * turn), spread) for tip, (turn, spread) in straight.items()}


def _judged(found: Found, earlier: Quality) -> Quality:
    """The verdict on the arm stays in force; an earlier one on the fingertips does not."""
    spreads = {name: round(spread, 1) for name, (_, spread) in found.items()}
    worst = max(spreads.values())
    grade = (worst > _WORST_GOOD_DEG) + (worst > _WORST_FAIR_DEG)
    others = tuple(advice for advice in earlier.advice if advice != _ADVICE)
    stands = _GRADES.index(earlier.grade) if others or not earlier.advice else 0
    update = {
        "grade": _GRADES[max(grade, stands)],
        "advice": (*others, _ADVICE) if grade else others,
        "mounting_spread_deg": earlier.mounting_spread_deg | spreads,
    }
    return earlier.model_copy(update=update)


def solve(poses: Mapping[str, Block], motions: Sequence[Block], rig: Rig, calibration: Calibration) -> BodyCalibration:
    """See `calibrate_hand`."""
    worn = {name for block in poses.values() for name in block.names}
    on_the_table = {name for pose in POSES if pose in poses for name in poses[pose].names}
    hands = {f"{side}_hand": () for side in SIDES if f"{side}_hand" in on_the_table} | tips_by_hand(worn)
    if not hands:
        raise LimbtrackError(f"A hand calibration needs a pose ({', '.join(POSES)}) with a sensor on a hand.")
    setup, found = Setup(tuple(worn), rig, calibration), Found()
    for hand, tips in hands.items():
        found |= _one_hand(setup, hand, tips, _holds(poses, (hand, *tips)), motions)
    body = calibration.body or BodyCalibration(segments={})
    if not found:
        return body
    segments = body.segments | {name: mounting for name, (mounting, _) in found.items()}
    return body.model_copy(
        update={"segments": segments, "quality": _judged(found, body.quality or Quality(grade="good"))}
    )
