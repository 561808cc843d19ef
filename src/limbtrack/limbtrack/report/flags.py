"""The report's section on what each estimator flagged, for how long and when."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from limb_core.tracking import INVALID, MEANING, Flag, Tracks
from limbtrack.report.page import COLOURS, Page
from limbtrack.report.timeline import Timeline, duration_text

_BINS = 500  # across the chart: an event of one row still shows, as one bin


def flags_by_sensor(tracks: Tracks) -> dict[str, NDArray[np.uint32]]:
    """The flags of each segment's frame and of its sensor's frame together, under the segment's name in words."""
    sensors: dict[str, NDArray[np.uint32]] = {}
    for frame, flags in zip(tracks.frames, tracks.flags.T, strict=True):
        name = frame.removesuffix("_imu").replace("_", " ")
        sensors[name] = sensors.get(name, flags) | flags
    return sensors


def add_flags(page: Page, tracks: Tracks, timeline: Timeline) -> None:
    """Add the section."""
    page.heading("Sensor status")
    rows: list[tuple[str, ...]] = []
    bars = []
    for sensor, flags in flags_by_sensor(tracks).items():
        raised = Flag(int(np.bitwise_or.reduce(flags)))
        if not raised:
            rows.append((sensor, "–", "nothing was flagged", "–", "–"))
        for flag in (flag for flag in Flag if flag in raised):
            active, name = (flags & int(flag)) != 0, str(flag.name)
            seconds = timeline.row_s[active].sum()
            share = seconds / timeline.row_s.sum() if timeline.duration_s else active.mean()
            rows.append((sensor, name, MEANING[flag], duration_text(seconds), f"{100 * share:.1f} %"))
            bars.append(_bar(f"{sensor}: {name}", flag, active, timeline))
    page.table(("Sensor", "Flag", "Meaning", "Time", "Share"), rows)
    if bars and timeline.duration_s:
        y_axis = {"type": "category", "range": [len(bars) - 0.5, -0.5], "dtick": 1, "fixedrange": True}
        layout = {"xaxis": timeline.axis(), "yaxis": y_axis, "showlegend": False, "barmode": "overlay"}
        page.figure({"data": bars, "layout": layout}, height=100 + 22 * len(bars))


def _bar(label: str, flag: Flag, active: NDArray[np.bool_], timeline: Timeline) -> dict[str, Any]:
    bin_s = (timeline.duration_s or 1.0) / _BINS
    start = np.minimum(timeline.elapsed_s[active] / bin_s, _BINS - 1).astype(int)
    end = np.clip(np.ceil((timeline.elapsed_s + timeline.row_s)[active] / bin_s), start + 1, _BINS).astype(int)
    covered = np.cumsum(np.bincount(start, minlength=_BINS + 1) - np.bincount(end, minlength=_BINS + 1)) > 0
    edges = np.flatnonzero(np.diff(covered, prepend=False)) * bin_s / timeline.unit_s
    harmless = flag in Flag.AT_REST | Flag.ASSUMED | Flag.NO_FIELD
    return {
        "type": "bar",
        "orientation": "h",
        "y": [label] * (len(edges) // 2),
        "base": edges[::2].round(4),
        "x": (edges[1::2] - edges[::2]).round(4),
        "marker": {"color": "#c62f1b" if flag in INVALID else "#9aa5b1" if harmless else COLOURS[4]},
        "hoverinfo": "skip",
    }
