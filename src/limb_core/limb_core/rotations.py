"""Quaternions (x y z w) and poses (x y z qx qy qz qw) on the last axis of arrays of any shape.

scipy's Rotation serves everywhere else. These broadcast, pass NaN through, and cost a few microseconds on a short
block, which the live path needs.
"""

import numpy as np

from limb_core.arrays import Array

IDENTITY_POSE = np.array([0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0])
_CONJUGATE = np.array([-1.0, -1.0, -1.0, 1.0])


def _product_table() -> Array:
    """Row 4 i + j holds the product of the basis quaternions i and j."""
    table = np.zeros((4, 4, 4))
    for i in range(4):
        table[3, i, i] = table[i, 3, i] = 1
    for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        table[i, i, 3], table[i, j, k], table[j, i, k] = -1, 1, -1
    return table.reshape(16, 4)


_PRODUCT = _product_table()
# Row 4 i + j holds what q[i] q[j] adds to each of the nine entries of the rotation matrix.
_MATRIX = np.einsum("ivm,mjr,j->ijrv", _PRODUCT.reshape(4, 4, 4)[:, :3], _PRODUCT.reshape(4, 4, 4)[..., :3], _CONJUGATE)


def _bilinear(a: Array, b: Array, table: Array) -> Array:
    pairs = a[..., :, None] * b[..., None, :]
    return (pairs.reshape(-1, 16) @ table.reshape(16, -1)).reshape(*pairs.shape[:-2], table.size // 16)


def multiply(a: Array, b: Array) -> Array:
    """The rotation b, then a."""
    return _bilinear(a, b, _PRODUCT)


def conjugate(q: Array) -> Array:
    """The inverse of a unit quaternion."""
    return q * _CONJUGATE


def to_matrix(q: Array) -> Array:
    """The rotation matrix of a unit quaternion."""
    return _bilinear(q, q, _MATRIX).reshape(*q.shape[:-1], 3, 3)


def rotate(q: Array, vectors: Array) -> Array:
    """Vectors turned by unit quaternions."""
    return np.asarray(np.einsum("...ij,...j->...i", to_matrix(q), vectors))


def to_rotation_vector(q: Array) -> Array:
    """Axis times angle, the short way round."""
    sine = np.sqrt((q[..., :3] ** 2).sum(-1, keepdims=True))
    angle = 2 * np.arctan2(sine, np.abs(q[..., 3:]))
    return np.asarray(q[..., :3] * np.copysign(angle / np.maximum(sine, 1e-300), q[..., 3:]))


def compose(a_from_b: Array, b_from_c: Array) -> Array:
    """The pose a_from_c."""
    q = a_from_b[..., 3:]
    return np.concatenate([a_from_b[..., :3] + rotate(q, b_from_c[..., :3]), multiply(q, b_from_c[..., 3:])], -1)


def relative(a_from_b: Array, a_from_c: Array) -> Array:
    """The pose b_from_c."""
    q = conjugate(a_from_b[..., 3:])
    return np.concatenate([rotate(q, a_from_c[..., :3] - a_from_b[..., :3]), multiply(q, a_from_c[..., 3:])], -1)
