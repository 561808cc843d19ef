"""Measures of motions whose answers follow from geometry or from the literature."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from arm_kinematics.measures.repetitions import count_repetitions
from arm_kinematics.measures.series import Gatherer
from arm_kinematics.measures.smoothness import sparc
from arm_kinematics.measures.summary import measure
from limb_core import Flag, Tracks
from limb_core.rig.body import Body

BODY = Body(forearm=0.25)
T = np.arange(0, 20, 1 / 120)


def minimum_jerk(share):
    share = np.clip(share, 0, 1)
    return 10 * share**3 - 15 * share**4 + 6 * share**5


# Out in 1 s, stay 0.5 s, back in 1 s, rest 2.5 s; four times, after 1 s of rest.
PHASE = (T - 1) % 5
REACH = np.where(T < 1, 0, minimum_jerk(PHASE) - minimum_jerk(PHASE - 1.5))


def tracks_of(forward_m=0 * T, lean_rad=0 * T, columns=(), flags=0 * T):
    """A wrist that moves forward from (0.05, -0.15, 0.25) in the trunk, which leans forward."""
    trunk = Rotation.from_rotvec(np.outer(lean_rad, [0, 1, 0]))
    elbow = trunk.apply(np.outer(forward_m, [1, 0, 0]) + np.array([0.05, -0.15, 0.5]))
    pose = np.stack([np.c_[0 * elbow, trunk.as_quat()]] * 2 + [np.c_[elbow, trunk.as_quat()]], axis=1)
    flags, columns = np.repeat(np.uint32(flags)[:, None], 3, axis=1), dict(columns)
    values = np.array(list(columns.values())).reshape(len(columns), len(T)).T
    frames = ("trunk", "trunk_imu", "right_forearm")
    return Tracks(T, frames, ("world",) * 3, pose, np.zeros((len(T), 3, 6)), flags, tuple(columns), values)


def measures_of(tracks, block=10_000):
    gatherer = Gatherer(tracks[:0], BODY)
    for start in range(0, len(tracks), block):
        gatherer.add(tracks[start : start + block])
    return measure(gatherer.series())


def test_reaches_of_known_length_and_time():
    arm = measures_of(tracks_of(forward_m=0.3 * REACH))["arms"]["right"]
    assert (arm["repetitions"], arm["movements"], arm["workspace_voxels"]) == (4, 8, 4)
    assert arm["path_m"] == pytest.approx(8 * 0.3, rel=0.01)
    assert arm["peak_speed_m_s"] == pytest.approx(1.875 * 0.3, rel=0.01)
    assert arm["sparc"] == pytest.approx(-1.40, abs=0.03)
    # A reach is below 5 cm/s for 0.08 s at each end, and the short stay counts as work.
    assert arm["work_s"] == pytest.approx(4 * (2.5 - 0.16), abs=0.1)
    assert arm["work_s"] + arm["rest_s"] == pytest.approx(20, abs=0.03)
    assert arm["trunk_compensation"]["share_of_reach"] == pytest.approx(0, abs=1e-4)


def test_a_reach_by_the_trunk_alone_is_all_compensation_and_no_workspace():
    arm = measures_of(tracks_of(lean_rad=np.radians(30) * REACH))["arms"]["right"]
    assert arm["workspace_voxels"] == 1
    assert arm["trunk_compensation"]["share_of_reach"] == pytest.approx(1, abs=1e-3)
    assert arm["trunk_compensation"]["largest_turn_deg"] == pytest.approx(30, abs=1)


def test_sparc_gives_the_published_example_and_falls_with_submovements():
    t = np.arange(-1, 1, 0.01)
    assert sparc(np.exp(-5 * t**2), 100) == pytest.approx(-1.41403, abs=1e-3)
    assert sparc(np.exp(-50 * (t - 0.4) ** 2) + np.exp(-50 * (t + 0.4) ** 2), 100) < -2


def test_ranges_leave_out_undefined_and_invalid_samples():
    columns = {
        "right_elbow_flexion_deg": 20 + 90 * REACH + 500 * (T > 19.5),
        "right_shoulder_plane_deg": np.where(REACH > 0.5, 40, -170),
        "right_shoulder_plane_defined": REACH > 0.5,
        "right_pinch_aperture_m": 0.02 + 0.06 * REACH,
    }
    measures = measures_of(tracks_of(columns=columns, flags=(T > 19.5) * int(Flag.LOST)))
    elbow, pinch = measures["range_of_motion"]["right_elbow_flexion"], measures["pinch_aperture"]["right"]
    assert (elbow["min_deg"], elbow["max_deg"], elbow["repetitions"]) == pytest.approx((20, 110, 4))
    assert measures["range_of_motion"]["right_shoulder_plane"]["range_deg"] == 0
    assert (pinch["min_m"], pinch["max_m"], pinch["repetitions"]) == pytest.approx((0.02, 0.08, 4))
    assert measures["arms"]["right"]["invalid_s"] == pytest.approx(0.5, abs=0.03)


def test_turning_the_forearm_on_the_spot_is_work_with_repetitions():
    arm = measures_of(tracks_of(columns={"right_forearm_pronation_deg": 80 * REACH}))["arms"]["right"]
    assert (arm["repetitions"], arm["movements"], arm["sparc"]) == (4, 0, None)
    assert arm["work_s"] > 8


def test_the_split_into_blocks_changes_nothing():
    tracks = tracks_of(forward_m=0.3 * REACH, lean_rad=0.1 * REACH)
    whole, split = (measures_of(tracks, block)["arms"]["right"] for block in (10_000, 97))
    assert split.pop("trunk_compensation") == pytest.approx(whole.pop("trunk_compensation"), rel=1e-4)
    assert split == pytest.approx(whole, rel=1e-4)


@pytest.mark.parametrize("phase", [0, np.pi / 2, np.pi])
def test_repetitions_survive_tremor_and_any_starting_point(phase):
    noise = 3 * np.sin(2 * np.pi * 6 * T) + np.random.default_rng(0).normal(0, 0.5, len(T))
    assert count_repetitions(40 * np.sin(2 * np.pi * 7 * T / 20 + phase) + noise, 10) == 7
    assert count_repetitions(noise, 10) == 0
