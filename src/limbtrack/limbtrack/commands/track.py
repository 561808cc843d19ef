"""`limbtrack track`."""

from pathlib import Path
from typing import Annotated

import typer

from limb_core import load_calibration, load_rig
from limbtrack.console import progress_bar
from limbtrack.offline.source import Job
from limbtrack.offline.track import track_recording
from limbtrack.options import CalibrationFile, Method, Offline, Rate, RigFile

Inputs = Annotated[list[Path], typer.Argument(metavar="INPUT...", help="A recording: files or a folder.")]
Output = Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="Folder for the results.")]


def command(
    inputs: Inputs,
    output: Output,
    rig_file: RigFile = None,
    calibration_file: CalibrationFile = None,
    method: Method = "default",
    offline: Offline = False,
    rate: Rate = None,
) -> None:
    """Track a recording. Writes poses.csv, joints.csv, a bag and report.html."""
    job = Job(load_rig(rig_file), load_calibration(calibration_file), method, offline, rate)
    with progress_bar("Tracking") as progress:
        track_recording(inputs, job, output, progress)
    print(f"Wrote {output / 'report.html'} and the tables and bag beside it.")
