"""A graph as a description for `ros2 launch`. Only the files in launch/ import this."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, SetEnvironmentVariable, Shutdown
from launch_ros.actions import Node

from limb_core.errors import REFUSED
from limb_core.segments import WORLD
from limb_core.share import share_path
from limbtrack.graph.graphs import Session, live, recorder_node, viewer_node
from limbtrack.graph.spec import NodeSpec, OnExit

#: Launch arguments by name: the default, None if one must be given, and the description.
Arguments = Mapping[str, tuple[str | None, str]]

SESSION: Arguments = {
    "rig": (None, "Rig file: which sensor is worn where."),
    "calibration": ("", "Calibration file."),
    "method": ("default", "`default`, or a published method."),
    "parent_frame": (WORLD, "The TF frame under which the person hangs."),
    "prefix": ("", "Put before the name of every frame and joint."),
}
LIVE: Arguments = {**SESSION, "recordings": ("recordings", "Where the recorder keeps its bags.")}
_DISPLAY: Arguments = {
    "rviz": ("true", "Start RViz 2, if it is installed."),
    "viewer": ("false", "Start the browser viewer."),
}


def path_from(word: str) -> Path | None:
    """The path in a launch argument, or None for an empty one."""
    return Path(word).expanduser() if word else None


def is_true(word: str) -> bool:
    """The truth value of a launch argument."""
    return word.lower() in ("true", "1", "yes")


def session_from(given: Mapping[str, str]) -> Session:
    """The session that the arguments in SESSION describe."""
    paths = path_from(given["rig"]), path_from(given["calibration"])
    return Session(*paths, given["method"], given["parent_frame"], given["prefix"])


def live_nodes(given: Mapping[str, str]) -> list[NodeSpec]:
    """The graph of `limbtrack run`, for the arguments in LIVE."""
    return [*live(session_from(given)), recorder_node(Path(given["recordings"]))]


def _action(spec: NodeSpec) -> Node:
    def on_exit(event: Any, context: LaunchContext) -> list[Any] | None:
        if context.is_shutdown:
            return None
        if event.returncode == REFUSED or spec.on_exit is OnExit.END_GRAPH:
            return [Shutdown(reason=f"{spec.executable} has ended")]
        return [_action(spec)] if spec.on_exit is OnExit.RESTART else None

    return Node(
        package=spec.package,
        executable=spec.executable,
        arguments=spec.ros_arguments(),
        additional_env={"OPENBLAS_NUM_THREADS": "1"},
        output="screen",
        on_exit=on_exit,
    )


def _rviz(fixed_frame: str) -> Any:
    try:
        get_package_prefix("rviz2")
    except PackageNotFoundError:
        return LogInfo(msg="RViz 2 is not installed, so it is not started.")
    configuration = str(share_path("launch") / "limbtrack.rviz")
    return Node(package="rviz2", executable="rviz2", arguments=["-d", configuration, "-f", fixed_frame])


def describe(arguments: Arguments, graph: Callable[[Mapping[str, str]], Sequence[NodeSpec]]) -> LaunchDescription:
    """The description of a launch file whose nodes follow from its arguments."""

    def actions(context: LaunchContext) -> list[Any]:
        given = context.launch_configurations
        nodes = [_action(spec) for spec in (*graph(given), *([viewer_node()] if is_true(given["viewer"]) else []))]
        return [*nodes, _rviz(given.get("parent_frame", WORLD))] if is_true(given["rviz"]) else nodes

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in {**arguments, **_DISPLAY}.items()
    ]
    discovery = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    local = SetEnvironmentVariable("ROS_AUTOMATIC_DISCOVERY_RANGE", discovery)
    return LaunchDescription([*declared, local, OpaqueFunction(function=actions)])
