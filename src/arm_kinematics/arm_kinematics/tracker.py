"""The default method."""

import numpy as np

from arm_kinematics.skeleton import Skeleton
from imu_fusion import _arm
from limb_core.recording import Block
from limb_core.rotations import rotate
from limb_core.tracking import Setup, Tracks


class ArmTracker:
    """One filter a sensor, whose north is the field that it saw in the N-pose."""

    def __init__(self, setup: Setup, sensors: tuple[str, ...]) -> None:
        self.sensors = sensors
        body, fields = setup.calibration.body, []
        for name in sensors:
            mag = body.n_pose[name].mag if body and name in body.n_pose else None
            known = body and mag and rotate(np.array(body.segments[name].segment_from_sensor), np.array(mag)).tolist()
            fields.append(known or [0.0, 1.0, 0.0])
        self._filter = _arm.First(fields)
        self._skeleton = Skeleton(setup, sensors)

    def update(self, block: Block) -> Tracks:
        """The causal estimate for the next samples."""
        return self._skeleton.from_sensors(block.t, self._filter.update(block.t, block.gyr, block.acc, block.mag))

    def smooth(self, block: Block) -> Tracks:
        """The estimate for a whole recording."""
        return self.update(block)
