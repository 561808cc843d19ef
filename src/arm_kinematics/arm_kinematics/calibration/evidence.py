"""Every clue to the mountings, as residuals in standard deviations. A mounting here is the matrix segment_from_sensor.

A clue concerns one sensor or the two of one joint. No single one is needed: the fit uses what the recordings offer.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from arm_kinematics.calibration.movement import Movement, Take
from arm_kinematics.calibration.poses import world_from_segment
from arm_kinematics.model import JOINT_AXES
from arm_kinematics.skeleton import part_of
from limb_core.arrays import Array
from limb_core.calibration.body import Reading
from limb_core.segments import PARENT, SIDES, side_of

DEG = np.pi / 180
# How nearly people hold a pose: the tilt of each part, and its heading against its parent.
POSE_TILT = {"trunk": 0.5 * DEG, "upper_arm": 3 * DEG, "forearm": 3 * DEG, "hand": 15 * DEG}
STRAIGHT_WRIST = 4 * DEG  # the hand follows the forearm, even where that misses the pose
POSE_HEADING = {"upper_arm": 10 * DEG, "forearm": 10 * DEG, "hand": 5 * DEG}
# How nearly the line through its two joint centres follows a bone. The shoulder's centre moves with the girdle.
CENTRE_LINE = {"upper_arm": 6 * DEG, "forearm": 3 * DEG}
KNOWN_HEADING = 30 * DEG
HEADING_ERROR = 2 * DEG  # at least, of a relative heading
AXES_NOISE = {"forearm": 8 * DEG, "hand": 10 * DEG}  # by which soft tissue bends a joint's two axes
ROLL = {"forearm": 10 * DEG, "hand": 4 * DEG}  # of the parent's sensor about its bone, in one recording
AXES_OFFSET = {"forearm": 10 * DEG, "hand": 5 * DEG}  # from a right angle; at the elbow it is the carrying angle
POSTURE_SIZE = 20 * DEG  # soft tissue errs alike within this, however often a posture is repeated
MOST_POSTURES, MOST_LOOKS = 150, 15
OVERSTRETCH = 3 * DEG  # by which an elbow may bend backwards
HANGING = np.cos(12 * DEG)


@dataclass(frozen=True)
class Sweeps:
    """A joint's postures, a few of each kind, so that rests and repetitions count for nothing."""

    parent_from_child: Array  # (N, 3, 3), between the sensors
    up: Array  # (N, 3), in the parent sensor's frame
    heading_spread: Array  # (N,) rad
    recording: Array  # (N, recordings), one for the recording that it is from
    share: Array  # (N,) summing to one, and alike for each kind of posture
    looks: float  # how many of them are independent


def twist(matrix: Array) -> Array:
    """The turn about z that is left of a rotation when z is swung back by the shortest way."""
    return np.asarray(np.arctan2(matrix[..., 1, 0] - matrix[..., 0, 1], matrix[..., 0, 0] + matrix[..., 1, 1]))


def _heavy_tailed(residual: Array) -> Array:
    """So that a pose that was plainly not reached, such as with a bent elbow, yields to the movement."""
    size = float(residual @ residual)
    return residual * np.sqrt(4 * np.log1p(size / 4) / size) if size > 1e-12 else residual


def _relative(take: Take, child: str) -> Array:
    return np.asarray(take.axes[PARENT[child]].swapaxes(1, 2) @ take.axes[child])


def _sweeps(motions: list[Take], child: str) -> Sweeps:
    takes = [take for take in motions if take.heading_spread[child] < KNOWN_HEADING]
    heard = [take.valid[child] & take.valid[PARENT[child]] for take in takes]
    if not any(rows.any() for rows in heard):
        return Sweeps(np.empty((0, 3, 3)), np.empty((0, 3)), np.empty(0), np.empty((0, 0)), np.empty(0), 0.0)
    postures = np.concatenate([_relative(take, child)[rows] for take, rows in zip(takes, heard, strict=True)])
    up = np.concatenate([take.axes[PARENT[child]][rows, 2] for take, rows in zip(takes, heard, strict=True)])
    recording = np.repeat(np.arange(len(takes)), [rows.sum() for rows in heard])
    # Kinds of posture: each next one is the furthest from all so far, which does not depend on the sensors' axes.
    flat = postures.reshape(-1, 9)
    kind, nearness = np.zeros(len(flat), int), flat @ flat[0]
    while nearness.min() < 1 + 2 * np.cos(POSTURE_SIZE) and kind.max() + 1 < MOST_POSTURES:
        new = flat @ flat[nearness.argmin()]
        kind[new > nearness] = kind.max() + 1
        nearness = np.maximum(nearness, new)
    groups = kind * len(takes) + recording
    members = [np.flatnonzero(groups == group) for group in np.unique(groups)]
    rows = np.unique(np.concatenate([part[np.linspace(0, len(part) - 1, 5).astype(int)[1:-1]] for part in members]))
    kinds = len(np.unique(kind))
    spread = np.array([take.heading_spread[child] for take in takes])[recording[rows]]
    share = 1 / (kinds * np.bincount(kind[rows])[kind[rows]])
    return Sweeps(postures[rows], up[rows], spread, np.eye(len(takes))[recording[rows]], share, min(kinds, MOST_LOOKS))


class Evidence:
    """The clues from the readings in the poses and from the movement."""

    def __init__(self, readings: Mapping[str, Mapping[str, Reading]], movement: Movement) -> None:
        self._readings, self._movement = readings, movement
        self.sweeps = {child: _sweeps(movement.motions, child) for child in movement.levers}
        # For each joint: the pose, the two sensors' orientations in it, and the doubt about their relative heading.
        self.held = {child: self._held(child) for child in movement.levers}
        self._leaning = np.concatenate(
            [np.empty((0, 3)), *(t.axes["trunk"][:, 2] for t in movement.motions if "trunk" in t.axes)]
        )

    def _held(self, child: str) -> list[tuple[str, Array, Array, float]]:
        parent, found = PARENT[child], []
        for pose, take in self._movement.poses.items():
            middle = len(take.axes[child]) // 2
            # One still look cannot tell how bent the field is, so the filter's own doubt is too small.
            candidates = [(2 * take.heading_spread[child], take, middle)]
            candidates += filter(None, (self._revisit(pose, motion, child) for motion in self._movement.motions))
            spread, best, row = min(candidates, key=lambda candidate: candidate[0])
            if spread < 60 * DEG:
                found.append((pose, best.axes[parent][row], best.axes[child][row], spread))
        return found

    def _revisit(self, pose: str, take: Take, child: str) -> tuple[float, Take, int] | None:
        """Where a movement passes through the pose: its joint centres may tell the heading better than the field."""
        limb = [name for name in take.axes if name == "trunk" or side_of(name) == side_of(child)]
        ups = {name: np.array(self._readings[pose][name].acc) for name in limb}
        alike = np.min([take.axes[name][:, 2] @ up / np.linalg.norm(up) for name, up in ups.items()], axis=0)
        rows = np.flatnonzero((alike > HANGING) & take.valid[child] & take.valid[PARENT[child]])
        if not len(rows):
            return None
        # The field shows how far each sensor is turned from the pose. Without it, the tilts must do.
        fields = {name: mag for name in (PARENT[child], child) if (mag := self._readings[pose][name].mag)}
        if len(fields) == 2:
            apart = [np.linalg.norm(take.mag[n][rows] - m, axis=1) / np.linalg.norm(m) for n, m in fields.items()]
            off = apart[0] + apart[1]
            off = np.nan_to_num(off, nan=np.inf)
            return float(np.hypot(take.heading_spread[child], 2.5 * off.min())), take, int(rows[off.argmin()])
        if pose != "n_pose" and PARENT[child] == "trunk":
            return None  # a raised arm has the same tilt whichever way it points
        return float(np.hypot(take.heading_spread[child], 8 * DEG)), take, int(rows[alike[rows].argmax()])

    def of_sensor(self, name: str, mounting: Array) -> Array:
        """The residuals that depend on one mounting."""
        part, levers = part_of(name), self._movement.levers
        residuals = []
        for pose, readings in self._readings.items():
            up = world_from_segment(pose, name) @ mounting @ readings[name].acc
            spread = POSE_TILT[part] * (1 if pose == "n_pose" else 2)
            tilt = (up / np.linalg.norm(up) - (0, 0, 1)) / spread
            residuals.append(_heavy_tailed(tilt) if part in CENTRE_LINE else tilt)
        beyond = [child for child in levers if PARENT[child] == name]
        if part in CENTRE_LINE and name in levers and beyond:
            line = mounting @ (levers[name].from_child - levers[beyond[0]].from_parent)
            length = max(float(np.linalg.norm(line)), 0.01)
            doubt = 2 * np.hypot(levers[name].spread[1], levers[beyond[0]].spread[0]) / length
            residuals.append((line / length - (0, 0, 1)) / np.hypot(CENTRE_LINE[part], doubt))
        if part == "trunk":
            residuals += self._facing(mounting)
        # Where nothing else tells, the sensor's z axis is taken to point out of the chest, or out of the arm's side.
        outward = {None: (1, 0, 0), "left": (0, 1, 0), "right": (0, -1, 0)}[side_of(name)]
        return np.concatenate([*residuals, (mounting[:, 2] - outward) / 50])

    def _facing(self, mounting: Array) -> list[Array]:
        """The shoulders lie to the sides of the trunk's sensor, and the trunk leans mostly forward."""
        levers = self._movement.levers
        left, right = (levers.get(f"{side}_upper_arm") for side in ("left", "right"))
        residuals = []
        if left and right:
            across = mounting @ (left.from_parent - right.from_parent)
            doubt = np.hypot(0.04, 2 * np.hypot(left.spread[0], right.spread[0]))
            residuals.append((across[:2] - (0.0, float(np.linalg.norm(across[:2])))) / doubt)
        elif lever := left or right:
            across = mounting @ lever.from_parent * (1 if left else -1)
            doubt = np.hypot(0.15, 2 * lever.spread[0])
            residuals.append((across[:2] - (0.0, float(np.linalg.norm(across[:2])))) / doubt)
        lean = -(self._leaning @ mounting.T)[:, :2]
        lean = lean[np.linalg.norm(lean, axis=1).argsort()[-(len(lean) // 5) :]]
        if len(lean):
            mean = lean.mean(axis=0)
            residuals.append((mean - (np.linalg.norm(mean), 0)) / np.hypot(5 * DEG, 0.7 * np.linalg.norm(mean)))
        return residuals

    def of_joint(self, child: str, near: Array, far: Array) -> Array:
        """The residuals that depend on the mountings on both sides of a joint."""
        part, parent = part_of(child), PARENT[child]
        residuals = []
        for pose, parent_axes, child_axes, spread in self.held[child]:
            headings = [
                twist(axes @ mounting.T @ world_from_segment(pose, name).T)
                for name, axes, mounting in ((parent, parent_axes, near), (child, child_axes, far))
            ]
            off = headings[1] - headings[0]
            residuals.append(np.array([np.sin(off), np.cos(off) - 1]) / np.hypot(POSE_HEADING[part], spread))
        for readings in self._readings.values() if part == "hand" else ():
            ups = near @ readings[parent].acc, far @ readings[child].acc
            residuals.append((ups[1] / np.linalg.norm(ups[1]) - ups[0] / np.linalg.norm(ups[0])) / STRAIGHT_WRIST)
        sweeps = self.sweeps[child]
        if sweeps.looks:
            posture = near @ sweeps.parent_from_child @ far.T
            if side_of(child) == SIDES[1]:
                posture = posture * np.outer((1, -1, 1), (1, -1, 1))
            residuals.append(_likely_postures(part, posture, sweeps))
            if part in JOINT_AXES:
                in_parent, in_child = JOINT_AXES[part]
                residuals.append(axes_residuals(sweeps, part, near, near.T @ in_parent, far.T @ in_child)[0])
        return np.concatenate([np.empty(0), *residuals])


def axes_residuals(sweeps: Sweeps, part: str, near: Array, in_parent: Array, in_child: Array) -> tuple[Array, Array]:
    """Two axes keep their angle, which is about a right one. Also gives the cosine of that angle in each posture.

    The angle itself is fitted along the way, and for each recording an error of heading and a roll of the parent's
    sensor (whose mounting is `near`) about its bone, where the flesh has not followed.
    """
    turned = sweeps.parent_from_child @ in_child
    normal = np.cross(turned, in_parent)
    by_heading = (normal * sweeps.up).sum(axis=1) * np.hypot(sweeps.heading_spread, HEADING_ERROR)
    by_roll = normal @ near[2] * ROLL[part]
    per_recording = [sweeps.recording * effect[:, None] for effect in (by_heading, by_roll)]
    nuisance = np.column_stack([*per_recording, np.full(len(turned), AXES_OFFSET[part])])
    weight = np.sqrt(sweeps.looks * sweeps.share) / AXES_NOISE[part]
    design, cosine = weight[:, None] * nuisance, turned @ in_parent
    fitted = np.linalg.solve(design.T @ design + np.eye(design.shape[1]), design.T @ (weight * cosine))
    level = cosine - per_recording[0] @ fitted[: sweeps.recording.shape[1]]
    return np.append(weight * cosine - design @ fitted, fitted), level


def _likely_postures(part: str, posture: Array, sweeps: Sweeps) -> Array:
    """Elbows bend forward, arms rise forward or outward, and wrists bend more than they tilt."""
    along = -posture[:, :, 2]
    weight = np.sqrt(min(sweeps.looks / 4, 2) * sweeps.share) / np.hypot(1, 2 * sweeps.heading_spread)
    if part == "upper_arm":
        reach = np.linalg.norm(along[:, :2], axis=1, keepdims=True)
        usual = np.array([np.sin(55 * DEG), -np.cos(55 * DEG)])
        return np.asarray(weight[:, None] * (along[:, :2] - reach * usual) * reach / (45 * DEG)).ravel()
    if part == "forearm":
        backward = np.minimum(along[:, 0] + OVERSTRETCH, 0) / np.hypot(2 * DEG, np.minimum(sweeps.heading_spread, 0.2))
        furthest = np.sqrt(np.mean(np.sort(backward**2)[-(3 + len(along) // 30) :]))
        pronation = 2 * np.sin((np.arctan2(posture[:, 1, 0], posture[:, 1, 1]) - 15 * DEG) / 2)
        return np.append(weight * pronation / (70 * DEG), furthest)
    return np.asarray(weight[:, None] * (along - (0, 0, -1)) / (15 * DEG, 40 * DEG, 40 * DEG)).ravel()
