"""The mountings that fit all the evidence best, and the joints' axes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from arm_kinematics.calibration.evidence import DEG, Evidence, axes_residuals
from arm_kinematics.calibration.poses import world_from_segment
from arm_kinematics.model import JOINT_AXES
from arm_kinematics.skeleton import part_of
from limb_core.arrays import Array
from limb_core.calibration.body import JointAxes
from limb_core.segments import PARENT

HEADINGS = 12  # tried for each sensor
AXIS_FREEDOM = 10 * DEG  # by which a joint's true axis may miss its segment's
LEAST_AXES_SPREAD = 3 * DEG


@dataclass(frozen=True)
class Fit:
    """The result for each sensor."""

    segment_from_sensor: dict[str, Array]  # (3, 3)
    spread: dict[str, float]  # rad, about the least certain axis


def _search(evidence: Evidence, pose: str, levelled: Mapping[str, Array]) -> dict[str, Array]:
    """The best of all combinations of headings in the pose. The body is a tree, so they are found leaves first."""
    turns = Rotation.from_rotvec(np.outer(np.arange(HEADINGS), (0, 0, 2 * np.pi / HEADINGS))).as_matrix()
    options = {
        name: world_from_segment(pose, name).T @ turns @ world_from_segment(pose, name) @ level
        for name, level in levelled.items()
    }
    cost = {name: np.array([np.sum(evidence.of_sensor(name, m) ** 2) for m in options[name]]) for name in options}
    choice = {}
    for child in reversed(list(evidence.sweeps)):
        pairs = [
            [np.sum(evidence.of_joint(child, near, far) ** 2) for far in options[child]]
            for near in options[PARENT[child]]
        ]
        total = np.array(pairs) + cost[child]
        choice[child] = total.argmin(axis=1)
        cost[PARENT[child]] += total.min(axis=1)
    chosen: dict[str, int] = {}
    for name in options:
        chosen[name] = int(choice[name][chosen[PARENT[name]]] if name in choice else cost[name].argmin())
    return {name: options[name][index] for name, index in chosen.items()}


def fit_mountings(evidence: Evidence, pose: str, levelled: Mapping[str, Array]) -> Fit:
    """`levelled` are mountings that are right in `pose` but for a turn about the vertical."""
    start = _search(evidence, pose, levelled)

    def mountings(turns: Array) -> dict[str, Array]:
        matrices = Rotation.from_rotvec(turns.reshape(-1, 3)).as_matrix()
        return {name: turn @ first for (name, first), turn in zip(start.items(), matrices, strict=True)}

    def residuals(turns: Array) -> Array:
        at = mountings(turns)
        joints = [evidence.of_joint(child, at[PARENT[child]], at[child]) for child in evidence.sweeps]
        return np.concatenate([*(evidence.of_sensor(name, mounting) for name, mounting in at.items()), *joints])

    result = least_squares(residuals, np.zeros(3 * len(start)), max_nfev=40)
    covariance = np.linalg.inv(result.jac.T @ result.jac + np.eye(len(result.x)) / np.pi**2)
    blocks = (covariance[3 * index : 3 * index + 3, 3 * index : 3 * index + 3] for index in range(len(start)))
    spread = {name: float(np.sqrt(np.linalg.eigvalsh(block)[-1])) for name, block in zip(start, blocks, strict=True)}
    return Fit(mountings(result.x), spread)


def fit_axes(evidence: Evidence, child: str, fit: Fit) -> JointAxes | None:
    """The two axes of an elbow or wrist as it really moved, which lie near those of its segments."""
    part, sweeps = part_of(child), evidence.sweeps[child]
    if part not in JOINT_AXES or sweeps.looks < 3:
        return None
    nominal = [
        fit.segment_from_sensor[name].T @ axis
        for name, axis in zip((PARENT[child], child), JOINT_AXES[part], strict=True)
    ]

    near = fit.segment_from_sensor[PARENT[child]]

    def axes(turns: Array) -> Array:
        return np.asarray(Rotation.from_rotvec(turns.reshape(2, 3)).apply(nominal))

    def residuals(turns: Array) -> Array:
        in_parent, in_child = axes(turns)
        return np.append(axes_residuals(sweeps, part, near, in_parent, in_child)[0], turns / AXIS_FREEDOM)

    in_parent, in_child = axes(least_squares(residuals, np.zeros(6), max_nfev=20).x)
    cosine = axes_residuals(sweeps, part, near, in_parent, in_child)[1]
    mean = float(np.clip(sweeps.share @ cosine, -1, 1))
    scatter = np.sqrt(sweeps.share @ (cosine - mean) ** 2)
    # A few sweeps cover only some of the postures in which the axes will have to hold.
    spread = float(np.hypot(1.5 * scatter, LEAST_AXES_SPREAD * np.sqrt(1 + 10 / sweeps.looks)))
    return JointAxes(in_parent=in_parent.tolist(), in_child=in_child.tolist(), cosine=mean, spread=spread)
