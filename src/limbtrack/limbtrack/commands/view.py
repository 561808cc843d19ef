"""`limbtrack view`."""

import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from limb_core import LimbtrackError, load_calibration, load_rig
from limbtrack.console import progress_bar
from limbtrack.graph.graphs import viewer_node
from limbtrack.graph.supervisor import require_ros, run_graph
from limbtrack.offline.source import Job
from limbtrack.offline.track import track_recording
from limbtrack.options import CalibrationFile, Host, Port, Rate, RigFile
from limbtrack.viewer import LOOPBACK, PORT
from limbtrack.viewer.film import Film, stored_film

Input = Annotated[
    Path | None, typer.Argument(metavar="[INPUT]", help="Results or a recording to play. Without it, the live graph.")
]


def command(
    recording: Input = None,
    rig_file: RigFile = None,
    calibration_file: CalibrationFile = None,
    rate: Rate = None,
    host: Host = LOOPBACK,
    port: Port = PORT,
) -> None:
    """Show a recording, or the nodes that are running, in the browser. Ctrl-C stops it."""
    if recording is None:
        require_ros()
        raise typer.Exit(run_graph([viewer_node(host, port)]))
    job = Job(load_rig(rig_file), load_calibration(calibration_file), rate=rate)
    film = (None if calibration_file else stored_film(recording)) or _tracked(recording, job)
    from limbtrack.viewer.playback import play  # viser takes a second to import, which `--help` need not wait for
    from limbtrack.viewer.server import start_server, stop_server

    server = start_server(host, port, open_browser=True)
    with suppress(KeyboardInterrupt):
        play(server, film, recording.resolve().name)
    stop_server(server)


def _tracked(recording: Path, job: Job) -> Film:
    if recording.exists() and job.calibration.body is None:
        raise LimbtrackError(f"{recording} holds no tracked motion. To track it first, pass a body --calibration.")
    with tempfile.TemporaryDirectory() as scratch, progress_bar("Tracking") as progress:
        track_recording([recording], job, Path(scratch), progress)
        film = stored_film(Path(scratch))
    if film is None:
        raise LimbtrackError(f"The calibration covers none of the sensors of {recording}.")
    return film
