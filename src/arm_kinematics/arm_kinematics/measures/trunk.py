"""How much the trunk does of an arm's work."""

from collections.abc import Sequence

import numpy as np

from limb_core.arrays import Array


def trunk_compensation(
    trunk: Array, wrist: Array, wrist_in_trunk: Array, movements: Sequence[slice]
) -> dict[str, float | None]:
    """Over each movement, from its start to its farthest point: how far the trunk turned, and its share of the way."""
    turns_deg, by_trunk_m, total_m = [], 0.0, 0.0
    for rows in movements:
        far = rows.start + int(np.argmax(np.linalg.norm(wrist[rows] - wrist[rows.start], axis=1)))
        before, after = (_matrix(trunk[row]) for row in (rows.start, far))
        way = wrist[far] - wrist[rows.start]
        by_arm = before @ (wrist_in_trunk[far] - wrist_in_trunk[rows.start])
        length = float(np.linalg.norm(way))
        by_trunk_m, total_m = by_trunk_m + float((way - by_arm) @ way) / length, total_m + length
        turns_deg.append(np.degrees(2 * np.arcsin(min(1.0, float(np.linalg.norm(after - before)) / np.sqrt(8)))))
    return {
        "mean_turn_deg": float(np.mean(turns_deg)) if turns_deg else None,
        "largest_turn_deg": float(np.max(turns_deg)) if turns_deg else None,
        "share_of_reach": by_trunk_m / total_m if turns_deg else None,
    }


def _matrix(axes: Array) -> Array:
    forward, up = axes.astype(float)
    return np.column_stack([forward, np.cross(up, forward), up])
