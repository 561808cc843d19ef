"""A rig with pulsed coils: its drivers and trackers, or the trackers fed from a recording."""

from collections.abc import Mapping

from launch import LaunchDescription

from limb_core import LimbtrackError, load_rig
from limbtrack.graph.graphs import live, replay
from limbtrack.graph.launching import SESSION, Arguments, describe, path_from, session_from
from limbtrack.graph.spec import NodeSpec

ARGUMENTS: Arguments = {
    **SESSION,
    "rig": (None, "Rig file with a coil section."),
    "method": ("default", "`default`, `roetenberg` or `magnetic`."),
    "input": ("", "A recording to play instead of starting the drivers."),
}


def _nodes(given: Mapping[str, str]) -> list[NodeSpec]:
    session, recording = session_from(given), path_from(given["input"])
    if load_rig(session.rig).coil is None:
        raise LimbtrackError(f"{session.rig} has no coil section. Add `coil: {{}}` for the default coils.")
    return replay(session, recording) if recording else live(session)


def generate_launch_description() -> LaunchDescription:
    return describe(ARGUMENTS, _nodes)
