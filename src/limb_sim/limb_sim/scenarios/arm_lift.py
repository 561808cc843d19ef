"""Motion pattern 2 of Zhou, Hu and Tao (2006): the whole arm goes up and down."""

from limb_sim.scenarios import _one_sensor
from limb_sim.scene import Request, Scene

DURATION_S, RATE_HZ = _one_sensor.DURATION_S, _one_sensor.RATE_HZ


def stage(request: Request) -> Scene:
    """Forward, up to the height of the shoulder."""
    there = {"shoulder_flexion": 85.0, "shoulder_abduction": 10.0, "elbow_flexion": 20.0, "forearm_pronation": 30.0}
    back = {"shoulder_flexion": 20.0, "shoulder_abduction": 8.0, "elbow_flexion": 35.0, "forearm_pronation": 20.0}
    return _one_sensor.to_and_fro(request, there, back, 1.5)
