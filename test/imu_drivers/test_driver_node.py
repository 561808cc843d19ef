"""The driver node in its own process."""

import socket
import time

import numpy as np
import pytest

from support.live import SCALES, Pace, free_port, hub_frame, repeating
from support.ros import Graph

NODE = "imu_drivers.nodes.driver"


def test_a_hub_reaches_the_topics_as_rep_145_with_covariances_and_diagnostics(tmp_path):
    from diagnostic_msgs.msg import DiagnosticArray
    from sensor_msgs.msg import Imu, MagneticField

    port, rig, calibration = free_port(), tmp_path / "rig.yaml", tmp_path / "calibration.yaml"
    sensors = "".join(
        f"  {segment}: {{driver: {{type: hub, udp: {port}, sensor: {number}}}}}\n"
        for number, segment in enumerate(("trunk", "right_hand", "left_hand"))
    )
    rig.write_text(f"version: 1\nsensors:\n{sensors}  right_forearm: {{driver: {{type: xsens, port: {tmp_path}/no}}}}")
    calibration.write_text(
        "version: 1\nsensors:\n  trunk:\n    noise: {gyr_density: 0.001, acc_density: 0.01, mag_stddev: 1.0e-6}\n"
        "    gyr: {matrix: [[2, 0, 0], [0, 2, 0], [0, 0, 2]], offset: [1, 1, 1]}"
    )
    pace, counts = Pace(100), (1, 2, 3, 4, 5, 6, 7, 8, 9)
    with Graph() as graph, socket.socket(type=socket.SOCK_DGRAM) as hub:

        def send():
            for n in pace.due():
                hub.sendto(hub_frame(n, 10_000 * n, [(0, 3, counts), (1, 1, counts[:6])]), ("127.0.0.1", port))

        trunk, hand = (graph.listen(Imu, f"/{segment}/imu/data_raw") for segment in ("trunk", "right_hand"))
        fields, reports = graph.listen(MagneticField, "/trunk/imu/mag"), graph.listen(DiagnosticArray, "/diagnostics")
        node = graph.start(NODE, rig=rig, calibration=calibration, link=f"udp_127_0_0_1_{port}")
        with repeating(send, 0.03):
            graph.wait_until(lambda: len(reports) >= 2 and min(len(trunk), len(hand), len(fields)) > 50)
        assert node.stop() == 0, node.output

    def stamps(messages):
        return [message.header.stamp.sec * 10**9 + message.header.stamp.nanosec for message in messages]

    imu, field = trunk[-1], fields[-1]
    vectors = (imu.angular_velocity, imu.linear_acceleration, field.magnetic_field)
    assert [[v.x, v.y, v.z] for v in vectors] == (np.reshape(counts, (3, 3)) * np.array(SCALES)[:, None]).tolist()
    assert (imu.header.frame_id, field.header.frame_id, imu.orientation_covariance[0]) == ("trunk_imu", "trunk_imu", -1)
    assert np.allclose(imu.angular_velocity_covariance, np.eye(3).ravel() * 1e-4, rtol=0.1)
    assert np.allclose(imu.linear_acceleration_covariance, np.eye(3).ravel() * 1e-2, rtol=0.1)
    assert np.allclose(field.magnetic_field_covariance, np.eye(3).ravel() * 1e-12, atol=0)
    assert hand[0].angular_velocity_covariance[0] > 0
    assert np.median(np.diff(stamps(trunk))) == pytest.approx(1e7, rel=0.03) and np.diff(stamps(trunk)).min() > 9e6
    assert len(set(stamps(trunk)) & set(stamps(hand)) & set(stamps(fields))) > 25
    assert abs(stamps(trunk)[-1] * 1e-9 - time.time()) < 30
    status = {status.hardware_id: status for status in reports[-1].status}
    assert set(status) == {"trunk", "right_hand", "left_hand"} and "not send sensor 2" in status["left_hand"].message
    figures = {pair.key: pair.value for pair in status["trunk"].values}
    assert float(figures["rate_hz"]) == pytest.approx(100, rel=0.05) and figures["bad_frames"] == "0"
