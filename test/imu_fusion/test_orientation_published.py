"""The published filters behave as their papers say."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from imu_fusion import OrientationFilter, estimate_orientation
from support.imu import moving, resting, rms


def estimate(imu, method):
    return estimate_orientation(imu.gyr, imu.acc, imu.mag, rate=imu.rate, method=method)


@pytest.mark.parametrize("with_mag", [False, True])
def test_madgwick_equals_an_independent_implementation(with_mag):
    peer = pytest.importorskip("ahrs.filters").Madgwick(gain=0.041 if with_mag else 0.033, frequency=100.0)
    imu = moving(8, rest_s=-2)
    ours = Rotation.from_quat(estimate(imu if with_mag else imu.having(mag=None), "madgwick"))
    ours = Rotation.from_euler("z", -90, degrees=True) * ours  # the peer has north along x
    theirs = [np.roll(ours[0].as_quat(), 1)]
    for gyr, acc, mag in zip(imu.gyr[1:], imu.acc[1:], imu.mag[1:], strict=True):
        theirs.append(peer.updateMARG(theirs[-1], gyr, acc, mag) if with_mag else peer.updateIMU(theirs[-1], gyr, acc))
    assert np.degrees((Rotation.from_quat(np.roll(theirs, -1, axis=1)) * ours.inv()).magnitude()).max() < 1e-4


def test_madgwicks_zeta_follows_the_bias():
    imu, bias = resting(60), np.radians([0.5, -0.4, 0.3])
    result = OrientationFilter("madgwick", gain=0.1, zeta=0.01).update(imu.t, imu.gyr + bias, imu.acc, imu.mag)
    assert result.gyr_bias[-1000:].mean(axis=0) == pytest.approx(bias, abs=np.radians(0.15))


def test_ekf2_resists_body_acceleration_better_than_ekf1():
    imu = moving(30, 200, pace=2)
    plain, adaptive = (rms(imu.tilt_deg(estimate(imu, method))) for method in ("ekf1", "ekf2"))
    assert adaptive < min(0.7 * plain, 3)


def test_ekf2_resists_a_magnet_better_than_ekf1():
    imu = resting(20)
    imu = imu.having(mag=imu.mag + np.outer(imu.during(8, 14), [150e-6, 0, 50e-6]))
    plain, adaptive = (imu.error_deg(estimate(imu, method)).max() for method in ("ekf1", "ekf2"))
    assert plain > 20
    assert adaptive < 3


def test_ekf2_cannot_bound_heading_drift_but_ekf1_does():
    imu = resting(120)
    imu = imu.having(gyr=imu.gyr + np.outer(imu.during(5), np.radians([0, 0, 0.5])))
    plain, adaptive = (np.ptp(imu.error_deg(estimate(imu, method))[imu.during(70)]) for method in ("ekf1", "ekf2"))
    assert plain < 2
    assert adaptive == pytest.approx(0.5 * 50, rel=0.2)
