import numpy as np
from scipy.spatial.transform import Rotation

from limb_core import rotations

RANDOM = np.random.default_rng(0)
A, B = (Rotation.from_quat(RANDOM.normal(size=(50, 4))) for _ in range(2))
P, Q = RANDOM.normal(size=(2, 50, 3))


def test_quaternion_algebra_agrees_with_scipy():
    product = rotations.multiply(A.as_quat(), rotations.conjugate(B.as_quat()))
    np.testing.assert_allclose(rotations.to_matrix(product), (A * B.inv()).as_matrix(), atol=1e-12)
    np.testing.assert_allclose(rotations.to_rotation_vector(A.as_quat()), A.as_rotvec(), atol=1e-12)


def test_relative_undoes_compose():
    a, b = np.c_[P, A.as_quat()], np.c_[Q, B.as_quat()]
    composed = rotations.compose(a, b)
    np.testing.assert_allclose(composed[:, :3], P + A.apply(Q), atol=1e-12)
    np.testing.assert_allclose(rotations.relative(a, composed), b, atol=1e-12)
