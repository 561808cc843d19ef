"""Arguments that several commands share, so that each is spelled and explained once."""

from pathlib import Path
from typing import Annotated

import typer

Input = Annotated[Path, typer.Argument(metavar="INPUT", help="A recording: a file or a folder.", show_default=False)]
RigFile = Annotated[Path | None, typer.Option("--rig", metavar="RIG", help="Rig file: which sensor is worn where.")]
CalibrationFile = Annotated[
    Path | None, typer.Option("--calibration", metavar="CAL", help="Calibration file from `limbtrack calibrate`.")
]
CalibrationOutput = Annotated[
    Path, typer.Option("--output", "-o", metavar="CAL", help="Calibration file to create or update.")
]
Rate = Annotated[float | None, typer.Option("--rate", metavar="HZ", help="Sample rate of a file that states none.")]
Offline = Annotated[bool, typer.Option("--offline", help="Add a backward pass: more accurate, but not causal.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Method = Annotated[
    str, typer.Option("--method", metavar="M", help="`default`, or a published method such as rpmc or yang.")
]
Headless = Annotated[bool, typer.Option("--headless", help="Start no viewer.")]
Host = Annotated[str, typer.Option("--host", help="Address of the viewer. Any but loopback opens it to the network.")]
Port = Annotated[int, typer.Option("--port", min=1, max=65535, help="Port of the viewer, or the next free one.")]
