"""`limbtrack validate` and `limbtrack fuse`, from files to exit status."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support import optical

T = np.arange(0, 12, 0.01)
FRAMES = np.arange(0, 10, 0.02)
OFFSET_S = 1.234
TURN, PLACE = optical.body_pose(FRAMES + OFFSET_S, world=optical.Y_UP)
NAMES = ["front", "left", "right", "top"]


def figures(cli, *arguments):
    outcome = cli("validate", *arguments, "--json")
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


@pytest.fixture
def estimate(tmp_path):
    """3° RMS off in heading."""
    error = Rotation.from_rotvec(np.outer(np.radians(3 * np.sqrt(2)) * np.sin(0.4 * np.pi * T), [0, 0, 1]))
    return optical.write_orient(tmp_path / "orient.csv", T, error * optical.sensor_pose(T)[0])


@pytest.fixture
def take(tmp_path):
    return optical.write_motive(tmp_path / "take.csv", FRAMES, TURN.as_quat(), PLACE)


def test_the_limit_sets_the_exit_status_and_json_stands_alone(cli, estimate, take, tmp_path):
    found = figures(cli, estimate, take, "-o", tmp_path / "out", "--max-rms-deg", 3.2)
    assert found["time_offset_s"] == pytest.approx(OFFSET_S, abs=2e-3)
    assert [(body["name"], round(body["rms_deg"], 1)) for body in found["bodies"]] == [("wand", 3.0)]
    assert json.loads((tmp_path / "out/validation.json").read_text()) == found
    assert "What was fitted" in (tmp_path / "out/validation.html").read_text()
    outcome = cli("validate", estimate, take, "--max-rms-deg", 2.8)
    assert outcome.status == 1
    assert "Inclination" in outcome.out
    assert "more than 2.8°" in outcome.err


def test_markers_in_a_c3d_file_are_found_or_named_in_the_rig(cli, estimate, tmp_path):
    markers = optical.write_c3d(tmp_path / "take.c3d", 50, NAMES, optical.markers_of(TURN, PLACE))
    assert figures(cli, estimate, markers)["bodies"][0]["rms_deg"] == pytest.approx(3, abs=0.1)
    (tmp_path / "rig.yaml").write_text(
        "version: 1\nmocap:\n  bodies:\n    right_hand: {markers: [front, left, right]}\n"
    )
    (body,) = figures(cli, estimate, markers, "--rig", tmp_path / "rig.yaml")["bodies"]
    assert body["paired_by"] == "user"
    assert optical.apart_deg(body["mounting"], optical.MOUNTING) < 1


def test_what_is_fixed_is_not_fitted(cli, estimate, take):
    world = ",".join(map(str, (Rotation.from_euler("z", 4, degrees=True) * optical.Y_UP).as_quat()))
    mounting = ",".join(map(str, optical.MOUNTING.as_quat()))
    found = figures(cli, estimate, take, "--time-offset", OFFSET_S, "--world", world, "--mounting", mounting)
    assert found["bodies"][0]["rms_deg"] == pytest.approx(5, abs=0.02)
    assert found["bodies"][0]["heading_bias_deg"] == pytest.approx(-4, abs=0.02)
    assert all("given" in line for line in found["fitted"])


@pytest.mark.parametrize(
    "options", [("--up", "w"), ("--world", "1,2,3,4"), ("--pair", "wand"), ("--skip", 99), ("--fit-window", "9:3")]
)
def test_bad_options_are_refused(cli, estimate, take, options):
    assert cli("validate", estimate, take, *options).refusal()


def test_one_bag_holds_both_and_a_bridge_s_tf_copy_is_not_the_estimate(cli, tmp_path):
    start_s, (orientation, position) = 1.7e9, optical.sensor_pose(T[::2])
    bag = optical.RosBag().add("/vicon/wand/wand", "PoseStamped", start_s + FRAMES, TURN.as_quat(), PLACE)
    bag.add("/tf", "TFMessage", start_s + FRAMES, TURN.as_quat(), PLACE, "vicon", "wand_wand")
    assert "does not hold both" in cli("validate", bag.write(tmp_path / "optical")).refusal()
    bag.add("/tf", "TFMessage", start_s + T[::2], orientation.as_quat(), position, "odom", "base_link")
    found = figures(cli, bag.write(tmp_path / "both"), tmp_path / "both")
    assert found["time_offset_s"] == pytest.approx(OFFSET_S, abs=1e-3)
    assert [(body["frame"], body["reference"]) for body in found["bodies"]] == [("base_link", "vicon/wand/wand")]


def test_a_tracked_simulation_scores_as_its_truth_says(cli, tmp_path):
    sim, out, calibration = tmp_path / "sim", tmp_path / "out", tmp_path / "calibration.yaml"
    assert cli("simulate", "--duration", 8, "-o", sim).status == 0
    poses = [word for name in ("n_pose", "t_pose", "arm_forward") for word in ("--pose", f"{name}={sim / name}")]
    assert cli("calibrate", "body", *poses, "-o", calibration).status == 0
    assert cli("track", sim, "--calibration", calibration, "-o", out).status == 0
    ours, theirs = (np.genfromtxt(p, delimiter=",", names=True) for p in (out / "joints.csv", sim / "truth_joints.csv"))
    difference = ours["right_elbow_flexion_deg"] - theirs["right_elbow_flexion_deg"]
    for pair in ((out, sim / "truth_poses.csv"), (out / "bag", sim)):
        found = figures(cli, *pair, "--time-offset", 0, "-o", out)
        assert {body["mounting_source"] for body in found["bodies"]} == {"same frame"}
        assert len(found["bodies"]) == 8
        (elbow,) = (angle for angle in found["angles"] if angle["name"] == "right_elbow_flexion")
        limits = difference.mean() + 1.96 * difference.std() * np.array([-1, 1])
        assert [elbow["bias_deg"], *elbow["limits_of_agreement_deg"]] == pytest.approx(
            [difference.mean(), *limits], abs=0.02
        )
    assert (out / "report.html").exists()


def test_fusion_as_an_output_and_as_an_option(cli, tmp_path):
    truth = optical.sensor_pose(T)[0]
    gyr = (optical.sensor_pose(T - 1e-4)[0].inv() * optical.sensor_pose(T + 1e-4)[0]).as_rotvec() / 2e-4 + 0.01
    heading = ["t,gyr_x,gyr_y,gyr_z,acc_x,acc_y,acc_z"]
    imu = optical.write_rows(tmp_path / "imu.csv", heading, T, gyr, truth.inv().apply([0, 0, 9.81]))
    markers = optical.markers_of(TURN, PLACE) + np.random.default_rng(0).normal(0, 5e-4, (len(FRAMES), 4, 3))
    markers[200:300] = np.nan
    take, exact = (
        optical.write_trc(tmp_path / "a.trc", FRAMES, NAMES, markers),
        optical.write_orient(tmp_path / "q.csv", T, truth),
    )
    assert cli("fuse", take, imu, "-o", tmp_path / "fused.csv").status == 0
    raw, option, output = (
        figures(cli, exact, *more) for more in ([take], [take, "--gyro", imu], [tmp_path / "fused.csv"])
    )
    assert raw["bodies"][0]["coverage"] == pytest.approx(0.8, abs=0.01)
    for better in (option, output):
        assert better["bodies"][0]["coverage"] > 0.99
        assert better["bodies"][0]["rms_deg"] < raw["bodies"][0]["rms_deg"] / 3
    assert "gyroscope that the estimate uses too" in option["fitted"][-1]


def test_a_study_compares_methods(cli, estimate, take, tmp_path):
    optical.write_orient(tmp_path / "exact.csv", T, optical.sensor_pose(T)[0])
    session = "  - {reference: take.csv, estimates: {exact: exact.csv, wobbly: orient.csv}}\n"
    (tmp_path / "study.yaml").write_text("version: 1\nrecordings:\n" + session * 2)
    found = figures(cli, "--study", tmp_path / "study.yaml", "-o", tmp_path / "out")
    assert found["wilcoxon"][0]["difference_deg"] == pytest.approx(-3, abs=0.1)
    assert "Wilcoxon" in (tmp_path / "out/validation.html").read_text()
