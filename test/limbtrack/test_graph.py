"""Whole graphs of real nodes in separate processes."""

import os
import signal
import socket
import sys
import time

import numpy as np
import pandas as pd
import psutil
import pytest
from scipy.spatial.transform import Rotation

from support import tf
from support.drinking import SEGMENTS
from support.live import Pace, free_port, hub_frame, repeating
from support.ros import Graph, deserialize_message, qos

TFMessage = pytest.importorskip("tf2_msgs.msg").TFMessage
LIMBTRACK = (sys.executable, "-m", "limbtrack")


def test_a_replayed_bag_gives_the_offline_poses(drinking, cli, tmp_path):
    assert cli("convert", drinking.recording, "--rig", drinking.rig, "-o", tmp_path / "bag").status == 0
    with Graph() as graph:
        serialised = graph.listen(TFMessage, "/tf", qos.LOSSLESS, raw=True)
        run = graph.run(
            *LIMBTRACK,
            "run",
            "--headless",
            "--replay",
            tmp_path / "bag",
            "--calibration",
            drinking.calibration,
            "--speed",
            3,
        )
        graph.wait_until(lambda: run.popen.poll() is not None)
        graph.spin(0.3)
    assert run.popen.returncode == 0, run.output
    offline = pd.read_csv(drinking.results / "poses.csv").set_index("t")
    sampled = (deserialize_message(data, TFMessage) for data in serialised[::-7])
    # A node cannot know that a recording has ended, so it goes on with the sensors that were stopped last.
    messages = [each for each in sampled if tf.seconds(each.transforms[0].header.stamp) <= offline.index[-1]]
    stamps = [tf.seconds(message.transforms[0].header.stamp) for message in messages]
    assert len(serialised) > len(offline) / 4
    assert stamps[0] == pytest.approx(offline.index[-1], abs=0.2)
    rows, trees = offline.reindex(stamps, method="nearest", tolerance=1e-5), [*map(tf.tree, messages)]
    for frame in (*SEGMENTS, "right_hand_imu"):
        live = Rotation.from_matrix([tf.lookup(links, frame)[:3, :3] for links in trees])
        expected = Rotation.from_quat(rows[[f"{frame}.q{axis}" for axis in "xyzw"]].to_numpy(copy=True))
        assert np.degrees((live.inv() * expected).magnitude().max()) < 0.1


def test_the_demo_publishes_moving_tf_and_leaves_a_bag_and_a_report(tmp_path):
    with Graph() as graph:
        serialised = graph.listen(TFMessage, "/tf", raw=True)
        run = graph.run(*LIMBTRACK, "demo", "--headless", "--duration", 4, "-o", "out", cwd=tmp_path)
        graph.wait_until(lambda: run.popen.poll() is not None)
    assert run.popen.returncode == 0, run.output
    messages = [deserialize_message(data, TFMessage) for data in serialised[::7]]
    wrists = [tf.lookup(links, "right_hand")[:3, 3] for links in map(tf.tree, messages) if "right_hand" in links]
    assert np.ptp(wrists, axis=0).max() > 0.1
    assert any("right_index_tip" in tf.tree(message) for message in messages)
    assert (tmp_path / "out" / "bag" / "metadata.yaml").exists()
    assert "Right elbow" in (tmp_path / "out" / "report.html").read_text()


def test_a_killed_driver_is_started_again_and_tracking_goes_on(tmp_path):
    port, pace = free_port(), Pace(100)
    (tmp_path / "rig.yaml").write_text(f"version: 1\nsensors:\n  trunk: {{driver: {{type: hub, udp: {port}}}}}\n")
    with Graph() as graph, socket.socket(type=socket.SOCK_DGRAM) as hub:

        def send():
            for n in pace.due():
                hub.sendto(hub_frame(n, 10_000 * n, [(0, 1, (0, 0, 1, 0, 0, 4096))]), ("127.0.0.1", port))

        def drivers():
            nodes = psutil.Process(run.popen.pid).children()
            return [node for node in nodes if "imu_drivers.nodes.driver" in node.cmdline()]

        messages = graph.listen(TFMessage, "/tf")
        run = graph.run(*LIMBTRACK, "run", "--rig", "rig.yaml", "--headless", cwd=tmp_path)
        with repeating(send, 0.03):
            graph.wait_until(lambda: messages)
            (killed,) = drivers()
            killed.kill()
            killed_at = time.time()
            graph.wait_until(lambda: tf.seconds(messages[-1].transforms[0].header.stamp) > killed_at + 0.5)
            (restarted,) = drivers()
        assert restarted.pid != killed.pid
        assert run.stop() == 0, run.output


@pytest.mark.parametrize("ending", ["ctrl-c twice", "kill"])
def test_no_process_is_left_behind(drinking, ending):
    with Graph() as graph:
        messages = graph.listen(TFMessage, "/tf", raw=True)
        arguments = ("--replay", drinking.recording, "--rig", drinking.rig, "--loop", "--headless")
        run = graph.run(*LIMBTRACK, "run", *arguments, start_new_session=True)
        graph.wait_until(lambda: messages)
        nodes = psutil.Process(run.popen.pid).children()
        if ending == "kill":
            run.popen.kill()
        else:
            os.killpg(run.popen.pid, signal.SIGINT)
            graph.spin(0.05)
            os.killpg(run.popen.pid, signal.SIGINT)
            assert run.popen.wait(30) == 0
        graph.wait_until(lambda: not any(node.is_running() and node.status() != "zombie" for node in nodes))
    assert len(nodes) >= 2
    assert "Traceback" not in run.output


def test_a_bad_rig_is_refused_before_any_node_starts(cli, tmp_path):
    (tmp_path / "rig.yaml").write_text("version: 1\nsensors: {elbow: {}}\n")
    assert "elbow" in cli("run", "--rig", tmp_path / "rig.yaml").refusal()
