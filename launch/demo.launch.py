"""A simulated person, tracked by the real nodes."""

import atexit
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

from launch import LaunchDescription

from limbtrack.graph.demo import demo
from limbtrack.graph.launching import describe
from limbtrack.graph.spec import NodeSpec


def _nodes(given: Mapping[str, str]) -> list[NodeSpec]:
    folder = tempfile.mkdtemp(prefix="limbtrack-demo-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return demo(Path(folder), float(given["duration"]))


def generate_launch_description() -> LaunchDescription:
    return describe({"duration": ("300", "Seconds of motion.")}, _nodes)
