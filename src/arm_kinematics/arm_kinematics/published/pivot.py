"""The place of a forearm sensor when the upper arm has none, from the moments in which the elbow is still."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import least_squares

from limb_core.arrays import GRAVITY, Array
from limb_core.recording import Block
from limb_core.rotations import conjugate, rotate
from limb_core.segments import side_of

_SMOOTHING_S = 0.03
_SAMPLE_S = 0.05
_STILL_ELBOW = 0.08  # m/s²; a larger misfit means that the elbow moved, and counts for less and less
_INDEPENDENT = 0.1  # the share of the samples whose errors are independent
# Of the place about the back of the wrist in m, and of the accelerometer's bias in m/s², which would pass for a lever.
_SPREAD = np.array([0.02, 0.02, 0.05, 0.1, 0.1, 0.1])


def _signals(block: Block, name: str) -> Array:
    """(N, 3, 3) angular rate, angular acceleration and specific force, smoothed and thinned."""
    index = block.names.index(name)
    readings = np.hstack([block.gyr[:, index], block.acc[:, index]])
    heard = np.isfinite(readings).all(axis=1)
    t = block.t[heard]
    if len(t) < 2 or (step_s := np.median(np.diff(t))) <= 0:
        return np.zeros((0, 3, 3))
    smooth = gaussian_filter1d(readings[heard], _SMOOTHING_S / step_s, axis=0)
    signals = np.stack([smooth[:, :3], np.gradient(smooth[:, :3], step_s, axis=0), smooth[:, 3:]], axis=1)
    return signals[:: max(1, round(_SAMPLE_S / step_s))]


def forearm_sensor_position(motions: Sequence[Block], name: str, segment_from_sensor: Array, forearm_m: float) -> Array:
    """(3,) m in the forearm's frame: the place from which the elbow most often feels gravity and nothing else.

    Without movement it is the back of the wrist (Wittmann 2019, Table 1).
    """
    usual = np.array([0.0, 0.025 if side_of(name) == "left" else -0.025, -0.85 * forearm_m, 0.0, 0.0, 0.0])
    signals = np.concatenate([np.zeros((0, 3, 3)), *(_signals(block, name) for block in motions)])
    rate, change, force = np.moveaxis(signals, 1, 0)

    def misfit(unknowns: Array) -> Array:
        lever, acc_bias = rotate(conjugate(segment_from_sensor), unknowns[:3]), unknowns[3:]
        at_elbow = force - acc_bias - np.cross(change, lever) - np.cross(rate, np.cross(rate, lever))
        size = (np.linalg.norm(at_elbow, axis=1) - GRAVITY) / _STILL_ELBOW
        # Geman and McClure's loss is bounded, so swings about the shoulder do not pull the pivot there.
        return np.concatenate([np.sqrt(_INDEPENDENT) * size / np.hypot(1, size / 2), (unknowns - usual) / _SPREAD])

    fits = [least_squares(misfit, usual * [1, 1, share, 1, 1, 1], x_scale=_SPREAD) for share in (0.5, 0.75, 1.0)]
    on_the_forearm = [fit for fit in fits if np.hypot(*fit.x[:2]) < 0.06 and 0.2 < -fit.x[2] / forearm_m < 1.15]
    return np.asarray(min(on_the_forearm, key=lambda fit: fit.cost).x[:3] if on_the_forearm else usual[:3])
