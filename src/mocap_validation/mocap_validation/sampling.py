"""Values between the rows of a recording, and small tools for rotations in bulk."""

from functools import reduce

import numpy as np
from numpy.typing import NDArray

from limb_core import rotations
from limb_core.arrays import Array
from mocap_validation.capture import Body

_SAME_TIME_S = 1e-6
_CROSS = np.array([np.cross(np.eye(3), axis).ravel() for axis in np.eye(3)])


def _neighbours(t: Array, at: Array, longest_s: float) -> tuple[NDArray[np.intp], NDArray[np.intp], Array]:
    """The rows around each time and the share of the way between them; NaN outside and across a longer step."""
    before = np.clip(np.searchsorted(t, at + _SAME_TIME_S, side="right") - 1, 0, len(t) - 1)
    since = at - t[before]
    on_a_row = np.abs(since) <= _SAME_TIME_S
    after = np.minimum(before + ~on_a_row, len(t) - 1)
    step = t[after] - t[before]
    between = (since > 0) & (since <= step) & (step <= longest_s)
    return before, after, np.where(on_a_row, 0.0, since / np.where(between, step, np.nan))


def values_at(t: Array, values: Array, at: Array, longest_s: float) -> Array:
    """Linear interpolation of (N, k) values between rows that are at most `longest_s` apart. Otherwise NaN."""
    before, after, share = _neighbours(t, at, longest_s)
    return np.asarray(values[before] + share[:, None] * (values[after] - values[before]))


def longest_step_s(period_s: float) -> float:
    """A step that jitter or a lost message explains. Anything longer is a gap."""
    return max(2.5 * period_s, 0.025)


def orientation_at(body: Body, at: Array, bridged_s: float | None = None) -> Array:
    """Orientations along the shortest turn between rows. NaN in gaps, unless they are shorter than `bridged_s`."""
    t, q = body.t, body.orientation
    if bridged_s and body.seen.any() and not body.seen.all():
        t, q = t[body.seen], q[body.seen]
    before, after, share = _neighbours(t, at, bridged_s or longest_step_s(body.period_s))
    first, second = q.take(before, axis=0), q.take(after, axis=0)
    cosine = np.einsum("ij,ij->i", first, second)
    half = np.maximum(np.arccos(np.minimum(np.abs(cosine), 1.0)), 1e-9)
    sine = np.sin(half)
    first *= (np.sin((1 - share) * half) / sine)[:, None]
    second *= (np.sin(share * half) / np.copysign(sine, cosine))[:, None]
    return np.asarray(first + second)


def position_at(body: Body, at: Array) -> Array | None:
    """Positions between rows; NaN in gaps."""
    return None if body.position is None else values_at(body.t, body.position, at, longest_step_s(body.period_s))


def from_rotation_vector(vectors: Array) -> Array:
    """Quaternions. Unlike scipy's, this lets NaN through."""
    angle = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.concatenate([vectors * np.sinc(angle / (2 * np.pi)) / 2, np.cos(angle / 2)], axis=-1)


def from_euler(angles: Array, order: str) -> Array:
    """Quaternions from angles about x, y and z, turned about the moving axes in an order such as `zxy`."""
    return reduce(rotations.multiply, (from_rotation_vector(angles * np.eye(3)["xyz".index(axis)]) for axis in order))


def turn_between(first: Array, second: Array) -> Array:
    """The rotation vector that takes the first orientation to the second, in the body's axes."""
    return rotations.to_rotation_vector(rotations.multiply(rotations.conjugate(first), second))


def angle_of(q: Array) -> Array:
    """The angle of each rotation, in radians."""
    return np.asarray(2 * np.arctan2(np.sqrt(np.einsum("...i,...i", q[..., :3], q[..., :3])), np.abs(q[..., 3])))


def skew(vectors: Array) -> Array:
    """The (N, 3, 3) matrices of the cross products with (N, 3) vectors."""
    return np.asarray((vectors @ _CROSS).reshape(-1, 3, 3))


def nearest_rotation(matrices: Array) -> Array:
    """The rotation R with the greatest trace of RᵀM: Wahba's problem."""
    u, _, vt = np.linalg.svd(matrices)
    u[..., 2] *= np.sign(np.linalg.det(u @ vt))[..., None]
    return np.asarray(u @ vt)


def thinned(count: int, most: int) -> slice:
    """At most `most` of `count` rows, evenly spread."""
    return slice(None, None, max(1, -(-count // most)))
