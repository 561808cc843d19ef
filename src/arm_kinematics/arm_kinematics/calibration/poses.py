"""The poses that are held still, and what the sensors read in them."""

import numpy as np

from limb_core.arrays import GRAVITY, Array
from limb_core.calibration.body import Reading
from limb_core.errors import LimbtrackError
from limb_core.recording import Block
from limb_core.segments import side_of

POSES = ("n_pose", "t_pose", "arm_forward")

SHORTEST_HOLD_S = 0.5
HOLD_S = 2.0  # a longer recording must be still for this long, and for half of its length
STEP_S = 0.1
STILL_RANGE = np.radians(4.0)  # how far a sensor may turn from its mean orientation; sway and tremor stay within it
LARGEST_BIAS = np.radians(5.0)  # rad/s; a steadier turn than this is not the gyroscope's bias
STILL_ACC = 0.8  # m/s², RMS about the mean


def world_from_segment(pose: str, segment: str) -> Array:
    """A segment's axes in a pose: palms to the thighs, palms down in the T-pose, thumbs up when forward."""
    side = side_of(segment)
    if side is None or pose == "n_pose":
        return np.eye(3)
    if pose == "t_pose":
        out = 1.0 if side == "left" else -1.0
        return np.array([[1.0, 0.0, 0.0], [0.0, 0.0, -out], [0.0, out, 0.0]])
    return np.array([[0.0, 0.0, -1.0], [0.0, 1.0, 0.0], [1.0, 0.0, 0.0]])


def _binned(block: Block, samples: Array) -> Array:
    """Means over steps of STEP_S, as (steps, sensors, 3); NaN where a step has no sample."""
    starts = np.flatnonzero(np.diff(np.floor((block.t - block.t[0]) / STEP_S), prepend=-1))
    valid = np.isfinite(samples).all(axis=-1, keepdims=True)
    count = np.add.reduceat(valid.astype(float), starts)
    return np.asarray(np.add.reduceat(np.where(valid, samples, 0.0), starts) / np.where(count, count, np.nan))


def _unrest(gyr: Array, acc: Array) -> Array:
    """For each sensor, its movement as a multiple of what counts as still."""
    valid = np.isfinite(gyr[..., :1] + acc[..., :1])
    count = np.maximum(valid.sum(axis=0), 1)
    bias, gravity = (np.where(valid, samples, 0.0).sum(axis=0) / count for samples in (gyr, acc))
    turned = np.cumsum(np.where(valid, gyr - bias, 0.0), axis=0) * STEP_S
    shaken = np.sqrt((np.where(valid, acc - gravity, 0.0) ** 2).sum(axis=(0, 2)) / count[:, 0])
    measures = (
        np.linalg.norm(turned - turned.mean(axis=0), axis=-1).max(axis=0) / STILL_RANGE,
        np.linalg.norm(bias, axis=-1) / LARGEST_BIAS,
        shaken / STILL_ACC,
        np.where(valid[..., 0].mean(axis=0) < 0.3, np.inf, 0.0),
    )
    return np.asarray(np.max(measures, axis=0))


def held_part(pose: str, block: Block) -> Block:
    """The stretch of the recording in which the pose was held. Getting into it and out of it may be recorded too."""
    duration = block.t[-1] - block.t[0] if len(block) else 0.0
    if duration < SHORTEST_HOLD_S:
        raise LimbtrackError(f"The {pose} lasts only {duration:.2f} s. Hold it still for 3 s.")
    gyr, acc = _binned(block, block.gyr), _binned(block, block.acc)
    steps = len(gyr)
    length = min(steps, max(round(HOLD_S / STEP_S), steps // 2))
    starts = np.unique(np.linspace(0, steps - length, 21).astype(int))
    unrest = np.array([_unrest(gyr[start : start + length], acc[start : start + length]) for start in starts])
    best = int(unrest.max(axis=1).argmin())
    worst = block.names[int(unrest[best].argmax())]
    if np.isinf(unrest[best].max()):
        raise LimbtrackError(f"The sensor {worst} has too few samples in the {pose}. Check it and record again.")
    if unrest[best].max() > 1:
        raise LimbtrackError(f"The {pose} was not held still: {worst} moved. Hold it still for 3 s and record again.")
    if _unrest(gyr, acc).max() < max(0.3, 1.5 * unrest[best].max()):
        return block
    rows = np.append(np.flatnonzero(np.diff(np.floor((block.t - block.t[0]) / STEP_S), prepend=-1)), len(block))
    return block[rows[starts[best]] : rows[starts[best] + length]]


def _mean(samples: Array) -> tuple[float, float, float] | None:
    kept = samples[np.isfinite(samples).all(axis=1)]
    return tuple(kept.mean(axis=0).tolist()) if len(kept) else None


def mean_readings(pose: str, held: Block) -> dict[str, Reading]:
    """Each sensor's mean readings in a pose that is held."""
    readings = {}
    for index, name in enumerate(held.names):
        gyr, acc, mag = (_mean(channel[:, index]) for channel in (held.gyr, held.acc, held.mag))
        reading = Reading.model_validate({"gyr": gyr, "acc": acc, "mag": mag if mag and any(mag) else None})
        size = float(np.linalg.norm(reading.acc))
        if abs(size / GRAVITY - 1) > 0.2:
            raise LimbtrackError(
                f"In the {pose}, {name} reads {size:.2f} m/s² where gravity gives 9.81. "
                "The acceleration must be in m/s² and include gravity."
            )
        readings[name] = reading
    return readings
