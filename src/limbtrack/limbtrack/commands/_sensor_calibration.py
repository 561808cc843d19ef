"""What `calibrate mag`, `array`, `imu` and `noise` share: reading, refusing, reporting and saving."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from imu_drivers.readers.pipeline import collect, open_recording
from imu_drivers.readers.source import QUANTITY
from limb_core.calibration import load_calibration
from limb_core.calibration.sensor import UNNAMED, Correction, Noise, Verdict, match_sensors
from limb_core.errors import LimbtrackError, log, muted
from limb_core.recording import SensorData
from limbtrack.report.page import Page
from mag_calibration.records import Parts, save

Sensors = Annotated[
    list[str] | None,
    typer.Option("--sensor", metavar="NAME", help="Only this sensor; repeatable. It also names a lone unnamed one."),
]
Report = Annotated[
    Path | None, typer.Option("--report", metavar="HTML", help="Where the report goes. Default: beside CAL.")
]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write no report.")]
Field = Annotated[
    float | None, typer.Option("--field", metavar="µT", help="Scale the field to this strength. Default: keep it.")
]
NoAlign = Annotated[bool, typer.Option("--no-align", help="Do not turn the axes to the accelerometer's.")]
Southern = Annotated[
    bool, typer.Option("--southern", help="The field points up here. Gives swapped axes the right sign.")
]

_OPEN_UNITS = ("assumed", "inferred", "unknown", "calibration")


class Job:
    """One run of a command. The calibration file is touched last, and only if every sensor succeeded."""

    def __init__(self, kind: str, source: Path, output: Path, report: Path | None, no_report: bool) -> None:
        self._kind, self._source, self._output = kind, source, output
        self._earlier = load_calibration(output, missing_ok=True)
        self._report = None if no_report else report or output.with_name(f"{output.stem}_{kind}.html")
        if self._report and self._report.resolve() in (source.resolve(), output.resolve()):
            raise LimbtrackError(f"The report would replace {self._report}. Choose another --report.")
        self.page = Page(f"Sensor calibration: {kind}", f"{source.name or source} → {output.name}")
        self.sensors: dict[str, SensorData] = {}
        self.known = self._earlier.sensors

    def read(self, rig: Path | None, rate: float | None, chosen: list[str] | None, channel: str | None) -> None:
        """Fill `sensors` with the chosen ones, or with all that have this channel."""
        opened = open_recording(self._source, rig, rate, True, self.known if self._kind == "noise" else None)
        found, self._sources = dict(collect(opened.stream()).sensors), dict(opened.sources)
        if chosen and len(chosen) == 1 and list(found) == [UNNAMED]:
            found, self._sources = {chosen[0]: found[UNNAMED]}, {chosen[0]: self._sources[UNNAMED]}
        for name in chosen or ():
            if name not in found:
                raise LimbtrackError(f"{self._source} has no sensor {name}. It has {', '.join(found)}.")
        with muted():
            self.known = match_sensors(self.known, found, opened.origin)
        wanted = list(dict.fromkeys(chosen or found))
        lacking = [name for name in wanted if channel and getattr(found[name], channel) is None]
        if lacking and channel:
            said = f"{self._source} has no {QUANTITY[channel]} samples of {', '.join(lacking)}."
            if chosen or lacking == wanted:
                raise LimbtrackError(f"{said} See what it holds with `limbtrack info`.")
            log.warning(f"{said} That is left out.")
        self.sensors = {name: found[name] for name in wanted if name not in lacking}
        if channel != "mag" and any(self._sources[name].units["t"].basis == "unknown" for name in self.sensors):
            raise LimbtrackError(f"{self._source} has no usable time column and states no sample rate. Pass --rate HZ.")

    @contextmanager
    def about(self, name: str) -> Iterator[None]:
        """Let a refusal name the file and the sensor."""
        try:
            yield
        except LimbtrackError as error:
            which = f" ({name})" if name != UNNAMED else ""
            others = " To calibrate only some sensors, pass --sensor NAME." * (len(self.sensors) > 1)
            kept = f" {self._output} is unchanged." * self._output.exists()
            raise LimbtrackError(f"{self._source}{which}: {error}{others}{kept}") from error

    def refusal_page(self, page: Page) -> str:
        """Write why the samples will not do, beside the report of the calibration in force. Says where it went."""
        if self._report is None:
            return ""
        path = self._report.with_name(f"{self._report.stem}_refused{self._report.suffix}")
        try:
            page.write(path)
        except LimbtrackError as error:
            log.warning(str(error))
            return ""
        return f" See the coverage in {path}."

    def finish(self, parts: Mapping[str, Parts], verdicts: Mapping[str, Verdict]) -> None:
        """Write the report and the calibration, and print the verdicts."""
        if self._report:
            self.page.write(self._report)
        save(
            self._output,
            {name: {key: self._scaled(name, key, part) for key, part in each.items()} for name, each in parts.items()},
        )
        for name, verdict in verdicts.items():
            print(f"{name}: {verdict.grade}. {verdict.summary}")
            undetermined = [f"Not determined: {', '.join(verdict.undetermined)}."] * bool(verdict.undetermined)
            for line in (*undetermined, *verdict.advice):
                print(f"  {line}")
        print(f"Wrote {self._output}" + (f" and {self._report}." if self._report else "."))
        self._warn_of_others(list(parts))

    def _scaled(self, name: str, key: str, part: Correction | Noise) -> Correction | Noise:
        unit = self._sources[name].units.get(key)
        return part.model_copy(update={"file_scale": unit.size}) if unit and unit.basis in _OPEN_UNITS else part

    def _warn_of_others(self, names: list[str]) -> None:
        body, entries = self._earlier.body, {*self._earlier.sensors, *names}
        if self._kind != "noise" and body and (worn := [name for name in names if name in body.segments]):
            log.warning(f"The body was calibrated before {', '.join(worn)} had this correction. Calibrate it again.")
        if UNNAMED in entries and len(entries) > 1:
            log.warning(
                f"{self._output} has an entry `{UNNAMED}` beside named ones, and it serves only recordings without a"
                " name. Name that sensor with --sensor NAME."
            )
