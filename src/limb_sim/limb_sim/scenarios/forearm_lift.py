"""Motion pattern 1 of Zhou, Hu and Tao (2006): the forearm goes up and down while the elbow stays."""

from limb_sim.scenarios import _one_sensor
from limb_sim.scene import Request, Scene

DURATION_S, RATE_HZ = _one_sensor.DURATION_S, _one_sensor.RATE_HZ


def stage(request: Request) -> Scene:
    """The elbow is held a little in front of the body."""
    upper_arm = {"shoulder_flexion": 20.0, "shoulder_abduction": 10.0}
    there, back = {**upper_arm, "elbow_flexion": 40.0}, {**upper_arm, "elbow_flexion": 110.0}
    return _one_sensor.to_and_fro(request, there, back, 1.2)
