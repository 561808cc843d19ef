"""Whether tracking works, each sensor's health, and the prompt to rest."""

import time
from collections.abc import Mapping
from dataclasses import dataclass

import viser

from limbtrack.viewer import markup

_FORGET_AFTER_S = 3.0  # a node that has not reported for this long has gone
_COLOURS = (markup.GOOD, markup.WARNING, markup.BAD, markup.BAD)


@dataclass(frozen=True)
class Report:
    """One status of /diagnostics."""

    node: str
    subject: str
    level: int
    message: str
    values: Mapping[str, str]


class Reports:
    """The latest report of each node on each subject."""

    def __init__(self) -> None:
        self._latest: dict[tuple[str, str], tuple[float, Report]] = {}

    def add(self, report: Report) -> None:
        """Take in a report."""
        self._latest[report.node, report.subject] = time.monotonic(), report

    def current(self) -> list[Report]:
        """Those of the nodes that still run."""
        return [report for at, report in self._latest.values() if time.monotonic() - at < _FORGET_AFTER_S]


class Banner:
    """One line that says whether to trust the picture."""

    def __init__(self, server: viser.ViserServer) -> None:
        self._html = server.gui.add_html("")

    def show(self, reports: list[Report]) -> None:
        """Replace the verdict."""
        trackers = [report for report in reports if report.subject == "tracking"]
        faults = dict.fromkeys(report.message for report in trackers if report.level)
        if not trackers:
            content = markup.banner("No tracker is running", markup.BAD)
        elif faults:
            content = markup.banner(f"Not tracking: {'; '.join(faults).replace('_', ' ')}", markup.BAD)
        else:
            content = markup.banner("Tracking", markup.GOOD)
        if any("rest_requested" in report.values.get("flags", "") for report in reports):
            content += markup.banner("Please rest your arm", markup.PROMPT, size_em=1.8)
        self._html.content = content


class Sensors:
    """A row for each sensor, with the worst that its driver and trackers say of it."""

    def __init__(self, server: viser.ViserServer) -> None:
        with server.gui.add_folder("Sensors"):
            self._table = server.gui.add_html("")

    def show(self, reports: list[Report]) -> None:
        """Replace the rows."""
        worst: dict[str, Report] = {}
        for report in reports:
            sensor = "rate_hz" in report.values or report.node.startswith("driver")
            if sensor and (report.subject not in worst or _urgency(report) > _urgency(worst[report.subject])):
                worst[report.subject] = report
        self._table.content = markup.table(
            (name, _text(each), _COLOURS[min(each.level, 3)]) for name, each in worst.items()
        )


def _urgency(report: Report) -> tuple[int, bool]:
    """When both complain, the driver knows the cause and the tracker only the effect."""
    return min(report.level, 2), report.node.startswith("driver") == bool(report.level)


def _text(report: Report) -> str:
    rate = report.values.get("rate_hz", "")
    healthy = not report.level and rate.replace(".", "", 1).isdigit()
    return f"● {float(rate):.0f} Hz, {report.message}" if healthy else f"● {report.message}"
