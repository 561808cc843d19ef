"""The replay node: any recording that limbtrack reads, published as its drivers would."""

from dataclasses import dataclass
from itertools import count
from pathlib import Path

from rclpy.node import Node

from imu_drivers import stream_recording
from limb_core import LimbtrackError, load_calibration, load_rig
from limb_core.ros.parameters import declare
from limb_core.ros.player import Player
from limb_core.ros.spin import run_node


@dataclass(frozen=True)
class Parameters:
    """docs/ros.md explains them."""

    input: str = ""
    rig: str = ""
    calibration: str = ""
    rate: float = 0.0
    speed: float = 1.0
    loop: bool = False
    restamp: bool = False
    wait_for: tuple[str, ...] = ()


def create() -> Node:
    """The node, with its topics advertised."""
    node = Node("replay")
    settings = declare(node, Parameters)
    if not settings.input:
        raise LimbtrackError("Set the parameter `input` to a recording.")
    path, rig = Path(settings.input).expanduser(), load_rig(settings.rig or None)
    scales = load_calibration(settings.calibration or None).sensors  # for files in counts; the trackers correct
    passes = (
        stream_recording(path, rig, rate=settings.rate or None, calibration=scales)
        for _ in (count() if settings.loop else [0])
    )
    Player(node, passes, wait_for=settings.wait_for, speed=settings.speed, restamp=settings.restamp)
    return node


def main() -> None:
    """Run the node."""
    run_node(create)


if __name__ == "__main__":
    main()
