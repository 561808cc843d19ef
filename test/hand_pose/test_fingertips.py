"""The default method on simulated hands: accuracy, the start, and what goes wrong in use."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import hand_pose
from limb_core import Block, Flag, LimbtrackError, Setup, Tracks
from limb_core.tracking import INVALID
from support.hand import after, simulated


def assert_accurate(hand, tracks):
    mm, degrees = hand.rms(tracks)
    assert mm < 4
    assert degrees < 3


@pytest.mark.parametrize("task", ["rotating", "grasping", "writing", "drinking", "flexion", "pinch"])
def test_each_task_is_tracked_with_no_mounting_known(task):
    hand = simulated(task)
    tracks = hand.tracker().update(hand.block)[after(6)]
    assert tracks.parents == ("right_hand_imu",) * 2
    assert_accurate(hand, tracks)
    assert not (tracks.flags & (INVALID | Flag.NO_SOURCE | Flag.CLIPPED)).any()


@pytest.mark.parametrize("start_s", [6.0, 7.3, 8.6, 9.9])
def test_a_start_in_mid_movement_finds_the_pose_and_not_its_ghost(start_s):
    hand = simulated("rotating")
    assert_accurate(hand, hand.tracker().update(hand.block[after(start_s)])[after(4)])


def test_minutes_of_flexion_on_a_still_hand_turn_neither_the_resting_thumb_nor_the_index_finger():
    hand = simulated("flexion", seconds=150)
    errors = hand.errors(hand.tracker().update(hand.block))
    early, late = (errors[rows].mean(axis=0) for rows in (after(20, 40), after(120)))
    assert (late - early < [0.5, 0.4]).all()


def test_a_hand_that_has_not_moved_yet_is_called_uncertain():
    hand = simulated()
    assert (hand.tracker().update(hand.block[after(0, 0.9)]).flags & Flag.DIVERGED).all()


def test_a_bending_finger_passes_the_equatorial_plane():
    hand = simulated("pinch")
    tracks = hand.tracker().update(hand.block)[after(6)]
    magnet = hand.scene.sources[1]
    along = (tracks.pose_of("right_index_tip_imu")[:, :3] - magnet.sensor_from_block[:3]) @ magnet.moment
    assert np.count_nonzero(np.diff(np.sign(along))) > 50
    assert hand.errors(tracks)[:, 1, 0].max() < 10


def test_the_split_into_blocks_changes_nothing():
    hand = simulated()
    block, tracker = hand.block[after(0, 5)], hand.tracker(calibration=hand.calibration())
    cuts = [0, 0, 1, 2, 7, 300, 301, len(block)]
    parts = Tracks.concatenate([tracker.update(block[a:b]) for a, b in pairwise(cuts)])
    whole = hand.tracker(calibration=hand.calibration()).update(block)
    np.testing.assert_allclose(parts.pose, whole.pose, atol=1e-12)
    np.testing.assert_array_equal(parts.flags, whole.flags)


def test_a_looped_recording_starts_afresh():
    hand = simulated()
    block = hand.block[after(0, 4)]
    twice = hand.tracker().update(Block.concatenate([block, block]))
    np.testing.assert_allclose(twice.pose[len(block) :], twice.pose[: len(block)], atol=1e-9)


def test_smoothing_is_right_from_the_first_row():
    hand = simulated()
    tracks = hand.tracker().smooth(hand.block)
    assert_accurate(hand, tracks)
    assert hand.rms(tracks[after(0, 1)])[0] < 6
    assert not (tracks.flags & (INVALID | Flag.CLIPPED)).any()


@pytest.mark.parametrize("factor", [0.6, 1.5])
def test_a_wrong_moment_is_learned(factor):
    hand = simulated("grasping", 40)
    rig = hand.stating(moment=tuple(factor * hand.scene.sources[1].moment))
    assert_accurate(hand, hand.tracker(rig=rig).update(hand.block)[after(25)])


def test_scissors_are_flagged_and_widen_the_covariance():
    hand = simulated("scissors")
    tracks = hand.tracker().update(hand.block)
    flagged = tracks.flags[:, 1] & Flag.FIELD_REJECTED > 0
    assert flagged[after(7.3, 7.8)].all()  # they are nearest at 7 s
    assert not flagged[after(12, 16)].any()
    spread = tracks.variance[:, 1, :3].sum(-1)
    assert spread[after(7.5, 9)].mean() > 2 * spread[after(13, 16)].mean()
    assert_accurate(hand, tracks[after(12, 16)])


def test_a_saturated_fingertip_magnetometer_is_flagged_and_ridden_out():
    hand = simulated()
    block = hand.copy()
    block.mag[:, 1] = np.clip(
        block.mag[:, 1], *np.array([-1, 1]) * np.nanpercentile(np.abs(block.mag[after(6), 1]).max(-1), 80)
    )
    tracks = hand.tracker().update(block)[after(6)]
    assert (tracks.flags[:, 0] & Flag.CLIPPED > 0).mean() > 0.1
    assert not (tracks.flags[:, 1] & Flag.CLIPPED).any()
    assert_accurate(hand, tracks)


def test_tracking_returns_after_a_drop_out_and_after_garbage():
    hand = simulated("rotating")
    block = hand.copy()
    for channel in (block.gyr, block.acc, block.mag):
        channel[after(6, 8), 1] = np.nan
    block.gyr[after(6, 6.3), 2] = [9.0, -4.0, 2.0]
    block.mag[1400, 2], block.acc[1500, 2] = 1e6, np.inf
    tracks = hand.tracker().update(block)
    assert np.isfinite(tracks.pose).all()
    assert np.isfinite(tracks.variance).all()
    assert (tracks.flags[after(6.5, 8), 0] & Flag.LOST).all()
    assert not tracks.column("right_pinch_aperture_defined")[after(6.5, 8)].any()
    assert_accurate(hand, tracks[after(16)])


@pytest.mark.parametrize("case", ["none", "fallen off", "no magnetometers"])
def test_without_a_magnet_there_are_orientations(case, caplog):
    hand = simulated("drinking", magnet=False)
    block = replace(hand.block, mag=hand.block.mag * np.nan) if case == "no magnetometers" else hand.block
    rig = simulated("drinking").scene.rig if case == "fallen off" else hand.scene.rig
    tracks = hand.tracker(rig=rig).update(block)[after(8)]
    assert hand.rms(tracks)[1] < 3
    assert (tracks.flags & Flag.NO_SOURCE).all()
    assert ("No magnet is known" in caplog.text) == (case != "fallen off")


@pytest.mark.parametrize("side", ["right", "left"])
def test_a_calibrated_hand_has_segment_frames_and_the_aperture(side):
    hand = simulated(sides=(side,))
    tracks = hand.tracker(calibration=hand.calibration()).update(hand.block)[after(6)]
    assert tracks.frames[2:] == (f"{side}_thumb_tip", f"{side}_index_tip")
    assert tracks.parents[2:] == (f"{side}_hand",) * 2
    assert_accurate(hand, tracks)
    apart = hand.truth.pose_of(f"{side}_thumb_tip") - hand.truth.pose_of(f"{side}_index_tip")
    true = np.linalg.norm(apart[after(6), :3], axis=1)
    assert np.ptp(true) > 0.05
    assert np.sqrt(np.mean((tracks.column(f"{side}_pinch_aperture_m") - true) ** 2)) < 0.004


def test_of_two_hands_the_one_without_a_magnet_has_no_positions():
    hand = simulated(seconds=6, sides=("right", "left"))
    tracks = hand.tracker().update(hand.block)
    assert [bool(flags & Flag.NO_SOURCE) for flags in tracks.flags[-1]] == [False, False, True, True]
    assert tracks.columns == ("right_pinch_aperture_m", "right_pinch_aperture_defined")


def test_a_fingertip_without_a_mounting_is_assumed_with_a_warning(caplog):
    hand = simulated()
    tracks = hand.tracker(calibration=hand.calibration("right_hand")).update(hand.block)[after(6)]
    assert "right_thumb_tip, right_index_tip" in caplog.text
    assert tracks.frames[3] == "right_index_tip"
    assert hand.rms(tracks)[0] < 4


def test_a_fingertip_needs_its_hand():
    assert hand_pose.create_tracker(Setup(("trunk", "right_hand"))) is None
    with pytest.raises(LimbtrackError, match="relative to left_hand"):
        hand_pose.create_tracker(Setup(("right_hand", "left_index_tip")))
