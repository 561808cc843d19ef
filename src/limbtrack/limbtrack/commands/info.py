"""`limbtrack info`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from imu_drivers.readers.pipeline import open_recording
from imu_drivers.readers.summary import SensorSummary, summarise
from limbtrack.console import progress_bar
from limbtrack.options import AsJson, Rate, RigFile

Inputs = Annotated[list[Path], typer.Argument(metavar="INPUT...", help="A recording: files or a folder.")]

_HEADING = ("sensor", "channels", "samples", "rate Hz", "lost", "length s", "|acc| m/s²", "|mag| µT")


def _row(sensor: SensorSummary) -> list[str]:
    field_ut = sensor.median_mag and sensor.median_mag * 1e6
    figures = (
        (sensor.rate_hz, 2),
        (sensor.lost_samples, 0),
        (sensor.duration_s, 1),
        (sensor.median_acc, 2),
        (field_ut, 1),
    )
    cells = ("-" if value is None else f"{value:.{decimals}f}" for value, decimals in figures)
    return [sensor.name, " ".join(sensor.channels), str(sensor.samples), *cells]


def _text(sensors: list[SensorSummary]) -> str:
    rows = [_HEADING, *map(_row, sensors)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  ".join(f"{row[i]:{'<' if i < 2 else '>'}{width}}" for i, width in enumerate(widths)) for row in rows]
    formats = dict.fromkeys(
        f"{sensor.format}: " + ", ".join(f"{quantity} in {unit['unit']}" for quantity, unit in sensor.units.items())
        for sensor in sensors
    )
    problems = [f"Cannot be tracked: {sensor.name} {sensor.problem}" for sensor in sensors if sensor.problem]
    return "\n\n".join("\n".join(lines) for lines in (formats, table, problems) if lines)


def command(inputs: Inputs, rig_file: RigFile = None, rate: Rate = None, as_json: AsJson = False) -> None:
    """Describe a recording: its format, sensors, rates and units, and whether it can be tracked."""
    with progress_bar("Reading") as progress:
        sensors = summarise(open_recording(inputs, rig_file, rate, raw=True), progress)
    print(json.dumps({"sensors": [asdict(sensor) for sensor in sensors]}, indent=2) if as_json else _text(sensors))
