"""Maps the tracked wrist to a device's target, within speed and workspace limits.

    limbtrack demo &
    python examples/wrist_follower.py

It needs only rclpy and standard messages. It is an example, not a safety function: a device that can hurt needs limits
and an emergency stop of its own.
"""

import math
import time
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from numpy.typing import NDArray
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Bool

Vector = NDArray[np.float64]

PERIOD_S = 0.01
TIMEOUT_S = 0.1  # a tracker that was killed cannot say so, so silence counts as invalid
LATEST_ONLY = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


@dataclass(frozen=True)
class Limits:
    """The device's workspace is a box about its home position, in its own frame, with the tracker's axes."""

    half_size_m: tuple[float, float, float] = (0.20, 0.20, 0.10)
    speed_m_s: float = 0.25


class Follower:
    """The target moves as the wrist does, from wherever both were when tracking last became valid."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._offset: Vector | None = None
        self.target = np.zeros(3)

    def hold(self) -> None:
        """Stay, and do not make up later for what the wrist does meanwhile."""
        self._offset = None

    def follow(self, wrist: Vector, step_s: float) -> None:
        """Move towards the wrist's place in the workspace, no faster than the limit."""
        if self._offset is None:
            self._offset = self.target - wrist
        half_size = np.array(self._limits.half_size_m)
        way = np.clip(wrist + self._offset, -half_size, half_size) - self.target
        longest = self._limits.speed_m_s * step_s
        self.target = self.target + way * longest / max(float(np.linalg.norm(way)), longest)


class WristFollower(Node):
    """Publishes device/target at 100 Hz. A hand's frame has its origin in the wrist."""

    def __init__(self) -> None:
        super().__init__("wrist_follower")
        self._follower = Follower(Limits())
        self._wrist = np.zeros(3)
        self._wrist_at = self._valid_at = self._stepped_at = -math.inf
        self._target = self.create_publisher(PoseStamped, "device/target", 10)
        self.create_subscription(PoseWithCovarianceStamped, "right_hand/pose", self._on_pose, LATEST_ONLY)
        self.create_subscription(Bool, "arm_tracker/valid", self._on_valid, LATEST_ONLY)
        self.create_timer(PERIOD_S, self._step)

    def _on_pose(self, message: PoseWithCovarianceStamped) -> None:
        position = message.pose.pose.position
        self._wrist, self._wrist_at = np.array([position.x, position.y, position.z]), time.monotonic()

    def _on_valid(self, message: Bool) -> None:
        self._valid_at = time.monotonic() if message.data else -math.inf
        if not message.data:
            self._follower.hold()

    def _step(self) -> None:
        now = time.monotonic()
        step_s, self._stepped_at = min(now - self._stepped_at, PERIOD_S), now
        if now - min(self._wrist_at, self._valid_at) < TIMEOUT_S and np.isfinite(self._wrist).all():
            self._follower.follow(self._wrist, step_s)
        else:
            self._follower.hold()
        message = PoseStamped()
        message.header.stamp, message.header.frame_id = self.get_clock().now().to_msg(), "device_home"
        position = message.pose.position
        position.x, position.y, position.z = self._follower.target.tolist()
        self._target.publish(message)


def main() -> None:
    """Run until Ctrl-C."""
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(WristFollower())


if __name__ == "__main__":
    main()
