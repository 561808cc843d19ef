"""The simulator node: a simulated person's sensors, published in real time."""

from dataclasses import dataclass

from rclpy.node import Node

from limb_core.ros.parameters import declare
from limb_core.ros.player import Player
from limb_core.ros.spin import run_node
from limb_sim import simulate


@dataclass(frozen=True)
class Parameters:
    """docs/ros.md explains them."""

    scenario: str = "reaching"
    duration_s: float = 0.0
    seed: int = 0
    wait_for: tuple[str, ...] = ()


def create() -> Node:
    """The node, with its topics advertised."""
    node = Node("simulator")
    settings = declare(node, Parameters)
    simulation = simulate(settings.scenario, duration_s=settings.duration_s or None, seed=settings.seed)
    Player(node, [[simulation.recording]], wait_for=settings.wait_for, restamp=True)
    return node


def main() -> None:
    """Run the node."""
    run_node(create)


if __name__ == "__main__":
    main()
