"""The report's section on joint values: a plot for each joint."""

import re
from dataclasses import dataclass

import numpy as np

from limb_core.arrays import Array
from limb_core.tracking import Tracks
from limbtrack.report.page import Page
from limbtrack.report.timeline import Timeline

_POINTS_PER_CURVE, _POINTS_PER_REPORT = 6000, 120_000
_UNITS = {"deg": ("Angle (°)", 1.0), "m": ("Distance (mm)", 1000.0)}
_COLUMN = re.compile(r"(?P<joint>(?:left_|right_)?[^_]+)(?:_(?P<movement>.+))?_(?P<unit>deg|m)")


@dataclass(frozen=True)
class _Curve:
    movement: str
    values: Array  # in the unit that is shown; NaN where undefined


def add_angles(page: Page, tracks: Tracks, timeline: Timeline) -> None:
    """Add the section, if the tracks have joint values."""
    joints = _by_joint(tracks)
    if not joints:
        return
    page.heading("Joint angles")
    limit = min(_POINTS_PER_CURVE, _POINTS_PER_REPORT // sum(len(curves) for curves in joints.values()))
    page.paragraph(
        "Drag to zoom, double-click to go back, and click a name to hide its line. A line breaks where its angle is "
        "undefined." + " The lines are thinned, with their peaks kept." * (len(tracks) > limit)
    )
    for (joint, unit), curves in joints.items():
        lines = [{"mode": "lines", "name": curve.movement, **timeline.curve(curve.values, limit)} for curve in curves]
        layout = {
            "xaxis": timeline.axis(),
            "yaxis": {"title": {"text": _UNITS[unit][0]}},
            "showlegend": True,
            "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
            "hovermode": "x unified",
        }
        page.heading(joint, 3)
        page.figure({"data": [line | {"line": {"width": 1.6}} for line in lines], "layout": layout}, height=300)


def _by_joint(tracks: Tracks) -> dict[tuple[str, str], list[_Curve]]:
    joints: dict[tuple[str, str], list[_Curve]] = {}
    for match in filter(None, map(_COLUMN.fullmatch, tracks.columns)):
        joint, movement, unit = match["joint"], match["movement"] or match["joint"], match["unit"]
        values = tracks.column(match[0]) * _UNITS[unit][1]
        defined = f"{match[0].removesuffix('_' + unit)}_defined"
        if defined in tracks.columns:
            values = np.where(tracks.column(defined) > 0.5, values, np.nan)
        if joint.endswith("forearm"):  # pronation belongs with the elbow
            joint = joint.replace("forearm", "elbow")
        curves = joints.setdefault((joint.replace("_", " ").capitalize(), unit), [])
        curves.append(_Curve(movement.replace("_", " "), values))
    return joints
