"""`limbtrack run`."""

from pathlib import Path
from typing import Annotated

import typer

from limb_core.segments import WORLD
from limbtrack.graph import graphs
from limbtrack.graph.supervisor import require_ros, run_graph
from limbtrack.options import CalibrationFile, Headless, Host, Method, Port, Rate, RigFile
from limbtrack.viewer import LOOPBACK, PORT

Replay = Annotated[Path | None, typer.Option("--replay", metavar="INPUT", help="Play a recording in place of sensors.")]
Speed = Annotated[float, typer.Option("--speed", help="Pace of the replay; 1 is real time.")]
Loop = Annotated[bool, typer.Option("--loop", help="Repeat the replay until Ctrl-C.")]
ParentFrame = Annotated[str, typer.Option("--parent-frame", help="The TF frame under which the person hangs.")]
Prefix = Annotated[str, typer.Option("--prefix", help="Put before the name of every frame and joint.")]
Recordings = Annotated[Path, typer.Option("--recordings", metavar="DIR", help="Where the recorder keeps its bags.")]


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
    recordings: Recordings = Path("recordings"),
    headless: Headless = False,
    host: Host = LOOPBACK,
    port: Port = PORT,
) -> None:
    """Start the live node graph, as `ros2 launch limbtrack live.launch.py` does. Ctrl-C stops it."""
    require_ros()
    session = graphs.Session(rig_file, calibration_file, method, parent_frame, prefix)
    if replay:
        nodes = graphs.replay(session, replay, rate=rate, speed=speed, loop=loop)
    else:
        nodes = [*graphs.live(session), graphs.recorder_node(recordings)]
    raise typer.Exit(run_graph(nodes if headless else [*nodes, graphs.viewer_node(host, port)]))
