"""A rig with fingertip sensors, with or without an arm: its drivers and trackers, or the trackers on a recording."""

from collections.abc import Mapping

from launch import LaunchDescription

from limb_core import LimbtrackError, load_rig
from limb_core.segments import FINGERTIPS
from limbtrack.graph.graphs import live, replay
from limbtrack.graph.launching import SESSION, Arguments, describe, path_from, session_from
from limbtrack.graph.spec import NodeSpec

ARGUMENTS: Arguments = {
    **SESSION,
    "method": ("default", "`default` or `yang`."),
    "input": ("", "A recording to play instead of starting the drivers."),
}


def _nodes(given: Mapping[str, str]) -> list[NodeSpec]:
    session = session_from(given)
    if recording := path_from(given["input"]):
        return replay(session, recording)
    if not set(load_rig(session.rig).sensors) & set(FINGERTIPS):
        raise LimbtrackError("Pass rig:=FILE with a hand and a fingertip, such as right_index_tip, under `sensors`.")
    return live(session)


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, _nodes)
