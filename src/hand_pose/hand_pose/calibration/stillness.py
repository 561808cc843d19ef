"""What the sensors read while a pose is held."""

from typing import NamedTuple

import numpy as np

from limb_core.arrays import GRAVITY, Array
from limb_core.errors import LimbtrackError
from limb_core.recording import Block

_SHORTEST_S = 0.4
_WINDOW_S = 1.5
_STILL_RATE = np.radians(8.0)  # rad/s RMS; bias and tremor stay below it


class Held(NamedTuple):
    """One sensor's mean readings."""

    up: Array  # of unit length
    field: Array | None  # T


def _mean_of(samples: Array) -> Array | None:
    complete = samples[~np.isnan(samples).any(axis=1)]
    return np.asarray(complete.mean(axis=0)) if len(complete) else None


def _quietest(pose: str, block: Block) -> Block:
    seconds = float(np.ptp(block.t)) if len(block) else 0.0
    if seconds < _SHORTEST_S:
        raise LimbtrackError(f"{seconds:.2f} s are too short for the pose {pose}. Hold it still for 3 s.")
    rows = int(len(block) * min(1.0, _WINDOW_S / seconds))
    energy = np.cumsum(np.pad(np.nan_to_num(np.square(block.gyr).sum(-1)), ((1, 0), (0, 0))), axis=0)
    rates = np.sqrt((energy[rows:] - energy[:-rows]) / rows)
    start = int(rates.max(axis=1).argmin())
    if rates[start].max() > _STILL_RATE:
        restless = block.names[rates[start].argmax()]
        raise LimbtrackError(f"{restless} moved during the pose {pose}. Hold it still for 3 s and record again.")
    return block[start : start + rows]


def hold(pose: str, block: Block) -> dict[str, Held]:
    """Each sensor's readings in the quietest stretch. Getting into the pose and out of it may be recorded too."""
    quiet, held = _quietest(pose, block), {}
    for index, name in enumerate(quiet.names):
        force, field = _mean_of(quiet.acc[:, index]), _mean_of(quiet.mag[:, index])
        if force is None or not 0.8 < np.linalg.norm(force) / GRAVITY < 1.2:
            raise LimbtrackError(f"{name} does not read gravity in the pose {pose}. Check the sensor and its units.")
        held[name] = Held(force / np.linalg.norm(force), field if field is not None and field.any() else None)
    return held
