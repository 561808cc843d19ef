"""`calibrate body` finds the simulator's mountings, says what is missing, and refuses what it cannot use."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from arm_kinematics import calibrate_body
from limb_core import Calibration, LimbtrackError, load_calibration
from limb_core.calibration.body import BodyCalibration, Mounting
from support.arm import ARM, calibrated, copied, person, recordings, turned


def rotation(body, name):
    return Rotation.from_quat(body.segments[name].segment_from_sensor)


def errors_deg(simulation, body):
    true = {name: Rotation.from_quat(simulation.mountings[name][3:]) for name in body.segments}
    return {name: np.degrees((true[name].inv() * rotation(body, name)).magnitude()) for name in true}


def test_mountings_and_the_sensors_places_are_found():
    simulation, _, body = calibrated()
    assert body.quality.grade == "good"
    assert max(errors_deg(simulation, body).values()) < 6
    for name in ARM[1:]:
        assert np.linalg.norm(body.segments[name].position - simulation.mountings[name][:3]) < 0.025


@pytest.mark.parametrize(("pose", "magnetometer"), [("t_pose", True), ("arm_forward", False)])
def test_another_pose_serves_for_a_left_arm_facing_another_way(pose, magnetometer):
    simulation = person(duration_s=2, sides=("left",), facing_deg=200, magnetometer=magnetometer)
    body = calibrate_body(*recordings(simulation, [pose]))
    errors = errors_deg(simulation, body)
    # Without a magnetometer a raised arm hardly shows where the trunk faces, and the calibration must say so.
    assert errors.pop("trunk") < body.quality.mounting_spread_deg["trunk"]
    assert max(errors.values()) < 7


def test_turning_a_sensor_in_its_strap_turns_only_its_mounting():
    simulation, _, body = calibrated()
    poses, motions = recordings(simulation)
    turn = Rotation.from_rotvec([2.0, -1.0, 0.7])
    other = calibrate_body(
        {"n_pose": turned(poses["n_pose"], ARM[1], turn)}, [turned(m, ARM[1], turn) for m in motions]
    )
    for name in ARM:
        expected = rotation(body, name) * turn if name == ARM[1] else rotation(body, name)
        assert np.degrees((expected.inv() * rotation(other, name)).magnitude()) < 0.5


def test_missing_movement_is_named():
    poses, _ = recordings(person())
    alone = calibrate_body(poses).quality
    assert alone.grade == "poor" and "--motion" in alone.advice[0]
    advice = " ".join(calibrate_body(poses, [poses["n_pose"]]).quality.advice)
    assert "right elbow" in advice and "right palm" in advice and "right wrist" in advice


def test_sensors_that_are_swapped_during_the_calibration_are_named():
    poses, motions = recordings(person())
    names = tuple({ARM[1]: ARM[2], ARM[2]: ARM[1]}.get(name, name) for name in motions[0].names)
    quality = calibrate_body(
        {"n_pose": replace(poses["n_pose"], names=names)}, [replace(motions[0], names=names)]
    ).quality
    assert quality.grade == "poor" and "swapped" in quality.advice[0]


def test_what_was_not_measured_is_kept():
    other = Mounting(segment_from_sensor=(0.0, 1.0, 0.0, 0.0))
    earlier = BodyCalibration(segments={"right_index_tip": other, "left_hand": other, "trunk": other})
    body = calibrate_body(recordings(person())[0], calibration=Calibration(version=1, body=earlier))
    assert body.segments["right_index_tip"] == body.segments["left_hand"] == other != body.segments["trunk"]


def test_unusable_poses_are_refused_with_their_cause():
    poses, motions = recordings(person())
    still = poses["n_pose"]
    silent = copied(still)
    silent.gyr[:, still.names.index("right_hand")] = np.nan
    for given, cause in (
        ({"n_pose": motions[0]}, "not held still"),
        ({"n_pose": still[:20]}, "lasts only"),
        ({"n_pose": replace(still, acc=still.acc / 9.81)}, "include gravity"),
        ({"n_pose": silent}, "right_hand has no gyroscope samples"),
        ({"npose": still}, "Did you mean n_pose"),
        ({}, "needs a pose"),
    ):
        with pytest.raises(LimbtrackError, match=cause):
            calibrate_body(given)


def test_the_command_refuses_a_real_pose_that_moved_and_keeps_the_file(cli, data, tmp_path):
    rig, output, trials = tmp_path / "rig.yaml", tmp_path / "calibration.yaml", data / "arm_optical" / "IMU"
    rig.write_text('version: 1\nsensors:\n  right_upper_arm: {source: "3RUA*"}\n  right_forearm: {source: "4RLA*"}\n')
    done = cli("calibrate", "body", "--rig", rig, "--pose", f"n_pose={trials / 'trial01'}", "-o", output)
    assert done.status == 0 and "--motion" in done.err
    before = output.read_bytes()
    assert set(load_calibration(output).body.segments) == set(ARM[1:3])
    moved = cli("calibrate", "body", "--rig", rig, "--pose", f"n_pose={trials / 'trial11'}", "-o", output)
    assert "not held still" in moved.refusal() and output.read_bytes() == before
    assert "NAME=INPUT" in cli("calibrate", "body", "--pose", trials / "trial01", "-o", output).refusal()
