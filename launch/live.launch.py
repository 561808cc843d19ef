"""The drivers and trackers of a rig."""

from launch import LaunchDescription

from limbtrack.graph.graphs import live
from limbtrack.graph.launching import SESSION, describe, session_from


def generate_launch_description() -> LaunchDescription:
    return describe(SESSION, lambda given: live(session_from(given)))
