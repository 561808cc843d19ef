"""The default method on real recordings, against their references."""

from itertools import pairwise

import ezc3d
import numpy as np
import pytest
from scipy.io import loadmat
from scipy.spatial.transform import Rotation

from arm_kinematics import calibrate_body
from imu_drivers import read_recording
from imu_fusion import align
from limb_core import Block, Rig
from limb_core.tracking import INVALID
from support.arm import ARM, orientation, rms, track

# From the notes of the recordings: each sensor's files, its marker cluster and its rotation in that.
WORN = {
    "trunk": ("1TRK*", "ST", [0.7366, 0.6763, -0.0079, -0.0007]),
    "right_upper_arm": ("3RUA*", "UA", [0.9998, -0.0192, -0.0014, 0.0006]),
    "right_forearm": ("4RLA*", "LA", [0.0491, 0.9988, 0.0016, 0.0035]),
    "right_hand": ("5RHA*", "HA", [-0.0369, 0.9993, -0.0038, -0.0081]),
}
RIG = Rig.model_validate({"version": 1, "sensors": {name: {"source": worn[0]} for name, worn in WORN.items()}})


def trial(data, number):
    block = align(read_recording(data / "arm_optical" / "IMU" / f"trial{number:02}", RIG), ARM)
    return block[int(np.isfinite(block.gyr).all(axis=(1, 2)).argmax()) :]


def clusters(data, number):
    c3d = ezc3d.c3d(str(next((data / "arm_optical" / "OPTO").glob(f"{number}.*"))))
    at = dict(
        zip(c3d["parameters"]["POINT"]["LABELS"]["value"], c3d["data"]["points"][:3].transpose(1, 2, 0), strict=True)
    )
    for _, cluster, mounting in WORN.values():
        x = at[f"{cluster}2"] - at[f"{cluster}1"]
        z = np.cross(x, at[f"{cluster}3"] - at[f"{cluster}1"])
        axes = np.stack([x, np.cross(z, x), z], axis=-1)
        yield Rotation.from_matrix(axes / np.linalg.norm(axes, axis=1, keepdims=True)) * Rotation.from_quat(mounting)


def test_a_real_arm_follows_the_markers_where_separate_filters_are_20_degrees_off(data):
    body = calibrate_body({"n_pose": trial(data, 1)}, [trial(data, number) for number in range(2, 11)])
    errors = []
    for number, lag in ((11, -64), (13, 210), (18, -71), (20, 75)):
        tracks, optical = track(trial(data, number), body), list(clusters(data, number))
        frames = np.arange(max(0, 240 - lag), min(len(optical[0]), len(tracks) - lag - 30))
        off = [
            true[frames] * orientation(tracks, name)[frames + lag].inv()
            for true, name in zip(optical, ARM, strict=True)
        ]
        # The median passes over the stretches in which hidden markers were filled in.
        errors.append([np.degrees(np.median((a.inv() * b).magnitude())) for a, b in pairwise(off)])
        assert not (tracks.flags[frames + lag] & INVALID).any()
    assert (np.median(errors, axis=0) < [5, 6, 3]).all() and np.max(errors, axis=0)[1] < 10


@pytest.mark.parametrize("file", ["1D_02", "2D_02", "3D_02"])
@pytest.mark.parametrize("calibrate", [False, True])
def test_a_mechanical_joint_needs_no_magnetometer_and_no_heading(data, file, calibrate):
    rig = loadmat(data / "joint_rig" / f"data_{file}.mat", squeeze_me=True, struct_as_record=False)["data"]
    acc, gyr = np.split(rig.sensorData.reshape(-1, 2, 6), 2, axis=2)
    block = Block(ARM[1:3], np.arange(len(gyr)) / rig.rate, gyr, acc, gyr * np.nan)
    # The rig never rests, so its first readings stand in for a pose.
    pose = Block(block.names, block.t[:100], 0 * gyr[:100], np.tile(acc[:3].mean(axis=0), (100, 1, 1)), block.mag[:100])
    tracks = track(block, calibrate_body({"n_pose": pose}, [block]) if calibrate else None)
    true = Rotation.from_quat(rig.ref[:, [1, 2, 3, 0]]).inv() * Rotation.from_quat(rig.ref[:, [5, 6, 7, 4]])
    found = orientation(tracks, ARM[1]).inv() * orientation(tracks, ARM[2])
    assert np.degrees(rms((true.inv() * found).magnitude()[500:])) < 3
