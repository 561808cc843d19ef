"""The live calibration, over real ROS."""

import numpy as np

from limb_core import load_calibration
from support.calibrating import FIELD, HARD_IRON, distorted, ideal, swaying
from support.ros import Graph


def test_the_node_shows_coverage_and_saves_only_when_it_can(tmp_path):
    from diagnostic_msgs.msg import DiagnosticArray
    from geometry_msgs.msg import Vector3
    from sensor_msgs.msg import MagneticField
    from std_srvs.srv import Trigger
    from visualization_msgs.msg import MarkerArray

    from limb_core.ros import qos

    path = tmp_path / "cal.yaml"
    with Graph() as graph:
        node = graph.start("mag_calibration.nodes.mag_calibrator", "-r", "__ns:=/left_hand", calibration=path)
        publisher = graph.node.create_publisher(MagneticField, "/left_hand/imu/mag", qos.LOSSLESS)
        markers = graph.listen(MarkerArray, "/left_hand/mag_calibrator/coverage", qos.LATCHED)
        health = graph.listen(DiagnosticArray, "/diagnostics")
        graph.wait_until(lambda: markers and publisher.get_subscription_count())

        def send(fields):
            for part in np.array_split(distorted(fields), 20):
                for x, y, z in part.tolist():
                    publisher.publish(MagneticField(magnetic_field=Vector3(x=x, y=y, z=z)))
                graph.spin(0.02)

        def call(name):
            return graph.call(Trigger, f"/left_hand/mag_calibrator/{name}")

        assert "/left_hand/imu/mag" in call("save").message
        send(np.tile(1.5 * FIELD, (200, 1)))
        graph.wait_until(lambda: "still" in markers[-1].markers[-1].text)
        assert not call("save").success
        assert not path.exists()

        assert call("reset").success
        send(ideal(swaying, rate=20).mag)
        graph.wait_until(lambda: sum(colour.g > colour.r for colour in markers[-1].markers[0].colors) > 45)
        graph.wait_until(lambda: health and "Ready" in health[-1].status[0].message)
        assert "left_hand: good." in call("save").message
        assert node.stop() == 0
    assert np.allclose(load_calibration(path).sensors["left_hand"].mag.offset, HARD_IRON, atol=0.3e-6)
