"""`limbtrack run`."""

from pathlib import Path
from typing import Annotated

import typer

from limb_core.segments import WORLD
from limbtrack.graph import graphs
from limbtrack.graph.supervisor import require_ros, run_graph
from limbtrack.options import CalibrationFile, Method, Rate, RigFile

Replay = Annotated[Path | None, typer.Option("--replay", metavar="INPUT", help="Play a recording in place of sensors.")]
Speed = Annotated[float, typer.Option("--speed", help="Pace of the replay; 1 is real time.")]
Loop = Annotated[bool, typer.Option("--loop", help="Repeat the replay until Ctrl-C.")]
ParentFrame = Annotated[str, typer.Option("--parent-frame", help="The TF frame under which the person hangs.")]
Prefix = Annotated[str, typer.Option("--prefix", help="Put before the name of every frame and joint.")]


def command(
    rig_file: RigFile = None,
    calibration_file: CalibrationFile = None,
    replay: Replay = None,
    method: Method = "default",
    rate: Rate = None,
    speed: Speed = 1.0,
    loop: Loop = False,
    parent_frame: ParentFrame = WORLD,
    prefix: Prefix = "",
) -> None:
    """Start the live node graph, as `ros2 launch limbtrack live.launch.py` does. Ctrl-C stops it."""
    require_ros()
    session = graphs.Session(rig_file, calibration_file, method, parent_frame, prefix)
    nodes = graphs.replay(session, replay, rate=rate, speed=speed, loop=loop) if replay else graphs.live(session)
    raise typer.Exit(run_graph(nodes))
