"""The drivers and trackers of a rig."""

from launch import LaunchDescription

from limbtrack.graph.launching import LIVE, describe, live_nodes


def generate_launch_description() -> LaunchDescription:
    return describe(LIVE, live_nodes)
