"""The top of the motion report: a verdict, the size of the recording and the caller's notes."""

from collections.abc import Sequence

from limb_core.segments import SEGMENTS
from limb_core.tracking import INVALID, Flag, Tracks
from limbtrack.report.flags import flags_by_sensor
from limbtrack.report.page import Page
from limbtrack.report.timeline import Timeline, duration_text

_DOUBTFUL = Flag.CLIPPED | Flag.GAP | Flag.BAD_STAMP | Flag.OUT_OF_RANGE | Flag.NO_SOURCE | Flag.RECALIBRATE
# A fault that is rarer than this share of the time, as while a filter settles, gets a milder banner.
_RARE = 0.02


def add_summary(page: Page, tracks: Tracks, timeline: Timeline, notes: Sequence[str]) -> None:
    """Add the section."""
    page.heading("Summary")
    if len(tracks) and tracks.frames:
        _add_verdict(page, tracks, timeline)
        assumed = [(flags & int(Flag.ASSUMED)).all() for flags in tracks.flags.T]
        measured = [name for name, guess in zip(tracks.frames, assumed, strict=True) if name in SEGMENTS and not guess]
        page.facts(
            {
                "Duration": duration_text(timeline.duration_s),
                "First stamp": f"{tracks.t[0]:.2f} s",
                "Sensors": sum(name.endswith("_imu") for name in tracks.frames) or None,
                "Segments tracked": len(measured),
            }
        )
        if measured:
            page.paragraph(f"Tracked: {', '.join(measured).replace('_', ' ')}.")
    else:
        page.verdict("Nothing was tracked: no samples arrived.", "bad")
    if notes:
        page.bullets(notes)


def _add_verdict(page: Page, tracks: Tracks, timeline: Timeline) -> None:
    sensors = flags_by_sensor(tracks)
    for faults, text in ((INVALID, "Poses are not valid"), (_DOUBTFUL, "Poses may be less accurate")):
        names = [name for name, flags in sensors.items() if (flags & int(faults)).any()]
        if names:
            seconds = timeline.row_s[(tracks.flags & int(faults)).any(axis=1)].sum()
            serious = faults == INVALID and seconds >= _RARE * timeline.duration_s
            message = f"{text} for {duration_text(seconds)} ({', '.join(names)}). See Sensor status."
            page.verdict(message, "bad" if serious else "warning")
            return
    if any(name in SEGMENTS for name in tracks.frames):
        page.verdict("No sensor reported a fault.", "good")
    else:
        page.verdict("Only the sensors' orientations are known. Run limbtrack calibrate body for the rest.", "warning")
