"""The report of several methods on several recordings."""

from collections.abc import Sequence
from pathlib import Path

from limbtrack.report.page import Page
from limbtrack.report.validation_text import Figures, method_table, number, study_notes, wilcoxon_table


def write_report(path: Path, figures: Figures, title: str, warnings: Sequence[str]) -> None:
    """One file that needs no network."""
    page, methods = Page("Validation study", title), figures["methods"]
    for warning in dict.fromkeys(warnings):
        page.verdict(warning, "warning")
    page.table(*method_table(figures))
    if figures["wilcoxon"]:
        page.table(*wilcoxon_table(figures))
    page.bullets(study_notes(figures))
    error_axis = {"title": {"text": "RMS error (°)"}, "rangemode": "tozero"}

    page.heading("Recordings")
    boxes = [{"type": "box", "name": m["name"], "y": m["rms_by_recording_deg"], "boxpoints": "all"} for m in methods]
    page.figure({"data": boxes, "layout": {"yaxis": error_axis, "showlegend": False}})
    rows = zip(*(method["rms_by_recording_deg"] for method in methods), strict=True)
    page.table(
        ["Recording", *(f"{m['name']} °" for m in methods)], ([at, *map(number, row)] for at, row in enumerate(rows, 1))
    )

    page.heading("Drift")
    page.paragraph("The mean over the recordings in each time window, with the heading set at the start.")
    lines = [{"name": method["name"], "x0": 1, "y": method["rms_by_window_deg"]} for method in methods]
    page.figure({"data": lines, "layout": {"xaxis": {"title": {"text": "Window"}, "dtick": 1}, "yaxis": error_axis}})

    page.heading("What was fitted")
    for method in methods:
        for at, run in enumerate(method["recordings"], 1):
            page.heading(f"{method['name']}, recording {at}", 3)
            page.bullets(run["fitted"])
    page.write(path)
