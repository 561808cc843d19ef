"""Bursts stay out of every compass."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from imu_drivers import read_recording
from imu_fusion import align, estimate_orientation
from imu_fusion.coil import BurstRemover, create_tracker
from limb_core import Block, Flag, Rig, Setup
from limb_core.rig.coil import Coil
from support.coils import NAMES, Trial


@pytest.mark.parametrize(
    "change",
    [{}, {"first": -0.01}, {"rise": 0.003}, {"averaging": True}, {"off": (2, 4)}, {"period": 0.45}, {"rate": 400.0}],
    ids=str,
)
def test_no_sample_of_a_burst_passes_and_most_others_do(change):
    trial = Trial(seconds=6, pace=2).but(**change)
    block = trial.block()
    quiet = BurstRemover(trial.coil, NAMES)(block)
    removed = np.isnan(quiet.mag[..., 0])
    assert removed[trial.currents(block.t).sum(axis=1) > 0.002].all()
    assert removed.mean() < 0.3
    np.testing.assert_array_equal(quiet.mag[~removed], block.mag[~removed])


def test_weak_bursts_are_removed_by_their_schedule_without_the_source():
    trial = Trial(seconds=5, place=(0.3, 0.3, 0.3))
    block = trial.block().select(NAMES[1:])
    removed = np.isnan(BurstRemover(trial.coil, NAMES[1:])(block).mag[:, 0, 0])
    assert removed[trial.currents(block.t).any(axis=1) & (block.t > 0.5)].all()


def test_a_high_burst_rate_still_leaves_the_earths_field():
    trial = Trial(Coil(period_s=0.1), seconds=3)
    assert np.isfinite(BurstRemover(trial.coil, NAMES)(trial.block()).mag).mean() > 0.1


def test_the_remover_is_causal():
    block = Trial(seconds=2).block()
    remove = BurstRemover(Coil(), NAMES)
    by_row = Block.concatenate([remove(block[row : row + 1]) for row in range(len(block))])
    np.testing.assert_array_equal(by_row.mag, BurstRemover(Coil(), NAMES)(block).mag)


@pytest.mark.parametrize("offline", [False, True])
@pytest.mark.parametrize(("sensor", "place"), [(0, (0.3, 0, 0)), (1, (0.1, 0.05, 0.05)), (1, (0.2, 0.1, 0.1))])
def test_the_orientation_filter_is_undisturbed_though_it_knows_nothing_of_coils(sensor, place, offline):
    trial = Trial(seconds=20, place=place, reach=0.01, noise=1e-7)
    orientations = []
    for block in (trial.block(), trial.but(off=(-1, 99)).block()):
        channels = block.gyr[:, sensor], block.acc[:, sensor], block.mag[:, sensor]
        orientations.append(Rotation.from_quat(estimate_orientation(*channels, rate=trial.rate, offline=offline)))
    assert np.degrees((orientations[0] * orientations[1].inv()).magnitude())[240:].max() < 0.5


def test_real_sensors_with_no_coils_near_them_are_never_placed(data):
    sources = {"trunk": "1TRK*", "right_upper_arm": "3RUA*", "right_hand": "5RHA*"}
    rig = Rig(version=1, coil=Coil(), sensors={name: {"source": source} for name, source in sources.items()})
    block = align(read_recording(data / "arm_optical/IMU/trial13", rig))
    tracks = create_tracker(Setup(block.names, rig)).update(block)
    assert (tracks.flags & Flag.DIVERGED).all()
    assert (tracks.flags & Flag.NO_SOURCE > 0).mean() > 0.8
    assert np.isfinite(BurstRemover(rig.coil, block.names)(block).mag).mean() > 0.8
