"""The coil tracker against a simulator that shares no code with it."""

from itertools import pairwise

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.spatial.transform import Rotation

from imu_fusion.coil import METHODS, create_tracker, tracked_sensors
from limb_core import Block, Flag, LimbtrackError, Rig, Setup, Tracks
from limb_core.rig.coil import Coil
from limb_core.rig.magnet import Magnet
from support.coils import Trial

QUIET = Trial(seconds=9, noise=3e-9)


def spread(tracks):
    return np.sqrt(tracks.variance[:, 0, :3].sum(axis=1))


def between(tracks, start, end):
    return tracks[np.flatnonzero((tracks.t >= start) & (tracks.t < end))]


def all_have(tracks, flag):
    return bool((tracks.flags & flag).all())


@pytest.mark.parametrize("place", [(0.07, 0.02, 0.03), (0, 0, -0.3), (-0.2, 0.3, 0.1), (0.25, 0, 0)])
def test_nine_values_give_the_pose_of_a_resting_sensor_even_close_to_the_loops(place):
    coil = Coil(position=(0.01, -0.02, 0), orientation=tuple(Rotation.from_euler("xz", [0.4, 2]).as_quat()))
    trial = Trial(coil, seconds=2, place=place, reach=0, pace=0, noise=0, inertial_noise=0)
    position, orientation = trial.rms(trial.track("magnetic"), since=1)
    assert position < 0.1
    assert orientation < 0.05


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"first": 0.2},
        {"first": -0.03},
        {"rise": 0.001, "first": 0.2078},
        {"rise": 0.003},
        {"averaging": True},
        {"period": 0.5988, "rise": 0.001},
        {"period": 0.5},
        {"gyr_lag": 0.5, "pace": 3},
        {"gyr_lag": -0.5, "pace": 3},
        {"source_field": "clipped"},
        {"source_field": "earth"},
        {"source_field": "none", "pace": 3},
        {"rate": 60.0},
        {"rate": 400.0},
        {"coil": Coil(period_s=0.1)},
        {"coil": Coil(burst_s=0.18)},
        {"gains": (1.05, 0.95, 1.0)},
        {"hint": None, "pace": 2},
        {"hint": -1, "pace": 2},
    ],
    ids=str,
)
def test_tracking_holds_whatever_the_equipment_does(change):
    trial = QUIET.but(seed=len(str(change)), **change)
    tracks = trial.track()
    position, orientation = trial.rms(tracks, since=4)
    assert position < 7
    assert orientation < 1
    assert not between(tracks, 4, 9).flags.any()


def test_the_default_beats_the_published_filter_in_fast_movement_and_smoothing_beats_both():
    trial = QUIET.but(pace=4, seconds=15)
    held, published, ours = (trial.rms(trial.track(method))[0] for method in ("magnetic", "roetenberg", "default"))
    assert published < 0.5 * held
    assert ours < 0.3 * published
    assert trial.rms(trial.track(offline=True), since=0)[0] < 0.6 * ours


def test_the_published_filter_follows_slow_movement():
    trial = QUIET.but(seconds=20, pace=0.5)
    position, orientation = trial.rms(trial.track("roetenberg"), since=8)
    assert position < 12
    assert orientation < 2


@pytest.mark.parametrize("offline", [False, True])
def test_the_variance_is_honest_and_grows_with_distance(offline):
    spreads = []
    for place in ((0.1, -0.1, 0.15), (0.2, -0.3, 0.3)):
        trial = Trial(place=place, seconds=20)
        tracks = between(trial.track(offline=offline), 4, 20)
        spreads.append(1e3 * np.sqrt(np.mean(spread(tracks) ** 2)))
        assert 0.3 < trial.rms(tracks)[0] / spreads[-1] < 1.6
    assert spreads[1] > 2 * spreads[0]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"off": (5, 10)}, Flag.NO_SOURCE),
        ({"off": (5, 10), "source_field": "earth"}, Flag.NO_SOURCE),
        ({"metal": (5, 10)}, Flag.FIELD_REJECTED),
        ({"excursion": 4.0, "seconds": 17}, Flag.OUT_OF_RANGE),
        ({"excursion": 4.0, "seconds": 17, "source_field": "earth"}, Flag.OUT_OF_RANGE),
    ],
    ids=str,
)
def test_without_usable_bursts_the_variance_grows_a_flag_says_why_and_tracking_resumes(change, reason):
    trial = Trial(seconds=17).but(**change)
    tracks = trial.track()
    assert all_have(between(tracks, 7.5, 10), reason)
    assert all_have(between(tracks, 9, 10), Flag.DIVERGED)
    assert spread(between(tracks, 9, 10)).min() > 4 * np.median(spread(between(tracks, 3, 4)))
    assert (trial.errors(tracks)[0] < 4e3 * spread(tracks)).all()
    assert not between(tracks, 15.5, 17).flags.any()
    assert trial.rms(tracks, since=15.5)[0] < 15


def test_smoothing_bridges_a_pause():
    trial = Trial(off=(6, 8.5))
    assert trial.errors(trial.track(offline=True))[0].max() < 20


def test_a_resting_sensor_without_a_hint_is_not_passed_off_as_placed():
    assert all_have(Trial(seconds=5, pace=0, hint=None).track(), Flag.DIVERGED)
    assert not between(Trial(seconds=5, pace=0).track(), 3, 5).flags.any()


@pytest.mark.parametrize("method", METHODS)
def test_the_split_into_blocks_does_not_matter(method):
    trial = Trial(seconds=3)
    block, tracker = trial.block(), trial.tracker(method)
    cuts = [0, 0, 1, 2, 30, 31, 32, 100, 100, 257, len(block)]
    parts = Tracks.concatenate([tracker.update(block[a:b]) for a, b in pairwise(cuts)])
    whole = trial.track(method)
    assert (parts.frames, parts.parents) == (("right_upper_arm_imu",), ("trunk_imu",))
    for name in ("pose", "variance", "flags"):
        np.testing.assert_array_equal(getattr(parts, name), getattr(whole, name))


@pytest.mark.parametrize("offline", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_lost_packets_garbage_and_a_drop_out_leave_finite_poses_and_pass(method, offline):
    trial = QUIET.but(seconds=14, pace=0.5)
    block, rng = trial.block(), np.random.default_rng(0)
    lost = rng.random(block.gyr.shape[:2]) < 0.02
    lost[400:520, 1] = True
    for channel, garbage in ((block.gyr, np.inf), (block.acc, 1e30), (block.mag, 1e-3)):
        channel[lost] = np.nan
        channel[rng.integers(700, size=5), 1] = garbage
    tracker = trial.tracker(method)
    tracks = tracker.smooth(block) if offline else tracker.update(block)
    assert np.isfinite(tracks.pose).all()
    assert np.isfinite(tracks.variance).all()
    assert all_have(tracks[450:520], Flag.LOST)
    assert trial.rms(tracks, since=11)[0] < (8 if method == "default" else 40)


def test_a_looped_recording_gives_the_same_poses_again():
    trial = Trial(seconds=3)
    block = trial.block()
    tracks = trial.tracker().update(Block.concatenate([block, block]))
    np.testing.assert_allclose(tracks.pose[len(block) :], tracks.pose[: len(block)], atol=1e-9)


def test_triggers_tell_a_distant_sensor_from_coils_that_are_off():
    trial = Trial(seconds=4, place=(1.5, 0, 0), source_field="earth")
    tracker = trial.tracker()
    for start in np.arange(trial.first, 4, 0.6):
        tracker.trigger(start)
    assert all_have(between(tracker.update(trial.block()), 1, 4), Flag.OUT_OF_RANGE)
    assert all_have(trial.track(), Flag.NO_SOURCE)


def test_a_sensor_without_a_magnetometer_is_flagged():
    trial = Trial(seconds=2)
    block = trial.block()
    block.mag[:, 1] = np.nan
    tracks = trial.tracker().update(block)
    assert all_have(tracks, Flag.NO_FIELD)
    assert all_have(tracks, Flag.DIVERGED)


def test_which_sensors_the_coils_take():
    worn = ("trunk", "right_upper_arm", "right_hand", "right_index_tip")

    def setup(**sections):
        return Setup(worn, Rig(version=1, **sections))

    assert create_tracker(setup()) is None
    assert tracked_sensors(setup(coil=Coil())) == ("right_upper_arm", "right_hand")
    assert tracked_sensors(setup(coil=Coil(), magnet=Magnet(segment="right_hand"))) == ("right_upper_arm",)
    assert tracked_sensors(setup(coil=Coil(sensors=["right_index_tip"]))) == ("right_index_tip",)
    with pytest.raises(LimbtrackError, match="none on left_hand"):
        create_tracker(setup(coil=Coil(source="left_hand")))


@pytest.mark.parametrize(
    "keys",
    [{"period_s": 0.07}, {"sensors": ["trunk"]}, {"hemisphere": (0, 0, 0)}, {"hemisphere": "up"}, {"diameter": 5.5}],
)
def test_an_impossible_rig_is_refused(keys):
    with pytest.raises(ValidationError, match=r"period_s|carries|direction|diameter"):
        Coil(**keys)
