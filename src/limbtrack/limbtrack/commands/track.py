"""`limbtrack track`."""

from pathlib import Path
from typing import Annotated

import typer

from limb_core import LimbtrackError, load_calibration, load_rig
from limb_core.errors import log
from limbtrack.console import progress_bar
from limbtrack.offline.batch import separate_recordings, track_each
from limbtrack.offline.source import Job
from limbtrack.offline.track import track_recording
from limbtrack.options import CalibrationFile, Method, Offline, Rate, RigFile

Inputs = Annotated[
    list[Path], typer.Argument(metavar="INPUT...", help="The files or folder of a recording, or several recordings.")
]
Output = Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="Folder for the results.")]
Jobs = Annotated[int, typer.Option("--jobs", "-j", min=1, help="How many recordings to track at a time.")]
OpenSim = Annotated[bool, typer.Option("--opensim", help="Also write orientations.sto and angles.mot for OpenSim.")]


def command(
    inputs: Inputs,
    output: Output,
    rig_file: RigFile = None,
    calibration_file: CalibrationFile = None,
    method: Method = "default",
    offline: Offline = False,
    rate: Rate = None,
    jobs: Jobs = 1,
    opensim: OpenSim = False,
) -> None:
    """Track a recording. Writes poses.csv, joints.csv, measures.json, a bag and report.html."""
    job = Job(load_rig(rig_file), load_calibration(calibration_file), method, offline, rate, opensim)
    if recordings := separate_recordings(inputs, job, output):
        _track_several(recordings, job, output, jobs)
        return
    with progress_bar("Tracking") as progress:
        track_recording(inputs, job, output, progress)
    print(f"Wrote {output / 'report.html'} and the tables and bag beside it.")


def _track_several(recordings: list[Path], job: Job, output: Path, jobs: int) -> None:
    refused = []
    with progress_bar("Tracking") as progress:
        for done, outcome in enumerate(track_each(recordings, job, output, jobs), 1):
            for text in [f"not tracked. {outcome.refusal}"] if outcome.refusal else outcome.warnings:
                log.warning(f"{outcome.recording.name}: {text}")
            refused += [outcome.recording.name] * bool(outcome.refusal)
            progress(done / len(recordings))
    print(f"Tracked {len(recordings) - len(refused)} of {len(recordings)} recordings into {output}.")
    if refused:
        raise LimbtrackError(f"Not tracked: {', '.join(refused)}. {output / 'summary.csv'} has the reasons.")
