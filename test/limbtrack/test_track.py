import io
import json
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import yourdfpy
from rosbags.highlevel import AnyReader
from scipy.signal import find_peaks

from support import tf
from support.drinking import RIG, SEGMENTS, marker_elbow_angle_deg, marker_wrist_m

CHANNELS = [f"{kind}_{axis}" for kind in ("gyr", "acc") for axis in "xyz"]


def resting(path, sensors=("trunk", "right_upper_arm"), rows=600):
    columns = [f"{sensor}.{channel}" for sensor in sensors for channel in CHANNELS]
    noise = np.random.default_rng(0).normal(0, 0.003, (rows, len(columns)))
    table = pd.DataFrame(noise + [0, 0, 0, 0, 0, 9.81] * len(sensors), columns=columns)
    table.insert(0, "t", 50 + np.arange(rows) / 100)
    table.to_csv(path, index=False)
    return table


def bag_messages(path):
    topics = {}
    with AnyReader([path]) as bag:
        for connection, _, data in bag.messages():
            topics.setdefault(connection.topic, []).append(bag.deserialize(data, connection.msgtype))
    return topics


def test_real_elbow_flexion_follows_the_markers(drinking, data):
    markers = marker_elbow_angle_deg(data)[71:]
    flexion = pd.read_csv(drinking.results / "joints.csv")["right_elbow_flexion_deg"].to_numpy()
    rows = slice(240, min(len(markers), len(flexion)))
    assert np.ptp(markers) > 60
    assert np.std(flexion[rows] - markers[rows]) < 6


def test_tables_have_every_frame_and_one_row_a_sample(drinking):
    poses = pd.read_csv(drinking.results / "poses.csv")
    frames = {column.split(".")[0] for column in poses.columns[1:]}
    assert frames == {*SEGMENTS, *(f"{segment}_imu" for segment in SEGMENTS)}
    np.testing.assert_allclose(np.diff(poses["t"]), 1 / 120, atol=2e-6)
    assert np.isfinite(poses.to_numpy()).all()


def test_forward_kinematics_of_the_urdf_from_joint_states_equals_tf(drinking):
    topics = bag_messages(drinking.results / "bag")
    robot = yourdfpy.URDF.load(io.StringIO(topics["/robot_description"][0].data), load_meshes=False)
    for joints, moving in list(zip(topics["/joint_states"], topics["/tf"], strict=True))[100::300]:
        robot.update_cfg(dict(zip(joints.name, joints.position, strict=True)))
        links = tf.tree(moving, *topics["/tf_static"])
        for link in robot.link_map:
            np.testing.assert_allclose(tf.lookup(links, link), robot.get_transform(link, "world"), atol=1e-8)


def test_without_a_calibration_it_warns_and_gives_the_sensors_frames(cli, tmp_path):
    resting(tmp_path / "a.csv")
    outcome = cli("track", tmp_path / "a.csv", "-o", tmp_path / "out")
    assert outcome.status == 0
    assert "calibrat" in outcome.err
    poses = pd.read_csv(tmp_path / "out" / "poses.csv")
    assert {column.split(".")[0] for column in poses.columns} == {"t", "trunk_imu", "right_upper_arm_imu"}
    np.testing.assert_array_equal(poses["t"], pd.read_csv(tmp_path / "a.csv")["t"])


def test_a_sensor_that_drops_out_is_reported_and_left_out_of_tf(cli, tmp_path):
    table = resting(tmp_path / "a.csv")
    table.loc[200:299, "right_upper_arm.gyr_x":] = np.nan
    table.to_csv(tmp_path / "a.csv", index=False)
    assert "right_upper_arm: the sensor has dropped out" in cli("track", tmp_path / "a.csv", "-o", tmp_path / "out").err
    valid = pd.read_csv(tmp_path / "out" / "joints.csv")["valid"]
    assert (valid[190], valid[210], valid[590]) == (1, 0, 1)
    sent = [set(tf.tree(message)) for message in bag_messages(tmp_path / "out" / "bag")["/tf"]]
    assert (sent[250], sent[590]) == ({"trunk_imu"}, {"trunk_imu", "right_upper_arm_imu"})


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.unlink(), "a.csv"),
        (lambda path: path.write_text(""), "empty"),
        (lambda path: path.write_bytes(path.read_bytes()[:70]), "a.csv"),
        (lambda path: resting(path, ["trunk", "right_uper_arm"]), "Did you mean right_upper_arm?"),
    ],
)
def test_bad_input_is_refused_and_earlier_results_stay_whole(cli, tmp_path, spoil, cause):
    resting(tmp_path / "a.csv")
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "poses.csv").write_text("earlier")
    spoil(tmp_path / "a.csv")
    assert cause in cli("track", tmp_path / "a.csv", "-o", tmp_path / "out").refusal()
    assert [(path.name, path.read_text()) for path in (tmp_path / "out").iterdir()] == [("poses.csv", "earlier")]


def test_a_fault_in_the_rig_is_named_by_its_key(cli, data, tmp_path):
    (tmp_path / "rig.yaml").write_text(RIG + "body: {height: 175}\n")
    outcome = cli("track", data / "arm_optical/IMU/trial18", "--rig", tmp_path / "rig.yaml", "-o", tmp_path / "out")
    assert "body.height" in outcome.refusal()


def test_results_never_replace_the_recording(cli, drinking, tmp_path):
    shutil.copytree(drinking.results / "bag", tmp_path / "bag")
    assert "would replace the recording" in cli("track", tmp_path / "bag", "-o", tmp_path).refusal()


def test_offline_tools_work_without_ros(tmp_path):
    resting(tmp_path / "a.csv")
    program = (
        "import sys; sys.modules['rclpy'] = None; from limbtrack.cli import main, _build; _build([]);"
        "main(['track', 'a.csv', '-o', 'out'])"
    )
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    assert (tmp_path / "out" / "report.html").exists()


def test_one_bad_recording_in_a_folder_does_not_stop_the_rest(cli, tmp_path):
    (tmp_path / "study").mkdir()
    for name in ("=first", "third"):
        resting(tmp_path / "study" / f"{name}.csv")
    (tmp_path / "study" / "second.csv").touch()
    assert "second.csv" in cli("track", tmp_path / "study", "--jobs", 2, "-o", tmp_path / "out").refusal()
    assert sorted(path.parent.name for path in (tmp_path / "out").glob("*/poses.csv")) == ["=first", "third"]
    summary = pd.read_csv(tmp_path / "out" / "summary.csv")
    assert dict(zip(summary["recording"], summary["status"], strict=True)) == {
        "'=first.csv": "tracked",
        "second.csv": "refused",
        "third.csv": "tracked",
    }


def test_files_with_different_sensors_are_one_recording(cli, tmp_path):
    resting(tmp_path / "a.csv", ["trunk"])
    resting(tmp_path / "b.csv", ["right_upper_arm"])
    assert cli("track", tmp_path / "a.csv", tmp_path / "b.csv", "-o", tmp_path / "out").status == 0
    assert {"trunk_imu.qw", "right_upper_arm_imu.qw"} < set(pd.read_csv(tmp_path / "out" / "poses.csv").columns)


def test_measures_of_the_real_drinking_trial_agree_with_the_markers(drinking, data):
    measures = json.loads((drinking.results / "measures.json").read_text())
    elbow_deg, wrist_m = marker_elbow_angle_deg(data)[71:], marker_wrist_m(data)[71:]
    sips = len(find_peaks(wrist_m[:, 2], prominence=0.15)[0])
    arm, elbow = measures["arms"]["right"], measures["range_of_motion"]["right_elbow_flexion"]
    assert (arm["repetitions"], elbow["repetitions"]) == (sips, len(find_peaks(elbow_deg, prominence=45)[0])) == (5, 15)
    assert elbow["range_deg"] == pytest.approx(np.ptp(elbow_deg), rel=0.15)
    assert arm["path_m"] == pytest.approx(np.linalg.norm(np.diff(wrist_m, axis=0), axis=1).sum(), rel=0.2)
    assert "SPARC" in (drinking.results / "report.html").read_text()
