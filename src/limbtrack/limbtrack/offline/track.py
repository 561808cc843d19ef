"""One recording to one folder of results."""

from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path

from limb_core import LimbtrackError
from limb_core.atomic import atomic_folder
from limb_core.bag import BagWriter
from limb_core.errors import log
from limb_core.frames import in_world
from limbtrack.console import collected_warnings
from limbtrack.offline.overview import Overview
from limbtrack.offline.result_bag import ResultBag
from limbtrack.offline.source import Job, track_stream
from limbtrack.offline.tables import Tables
from limbtrack.report.motion import write_report


def track_recording(
    inputs: Sequence[Path], job: Job, folder: Path, progress: Callable[[float], None] | None = None, title: str = ""
) -> None:
    """Write all results. Earlier ones are replaced only when the new ones are complete."""
    for path in inputs:
        if (folder / "bag").resolve() in (path.resolve(), *path.resolve().parents):
            raise LimbtrackError(f"The results would replace the recording {path}. Choose another output folder.")
    with collected_warnings() as notes, atomic_folder(folder) as new:
        setup, layout, results = track_stream(inputs, job, progress)
        overview = Overview(in_world(layout))
        with closing(Tables(new, layout)) as tables, BagWriter(new / "bag") as writer:
            bag = ResultBag(writer, setup, layout)
            for tracks in results:
                bag.write(tracks)
                placed = in_world(tracks)
                tables.write(placed)
                overview.add(placed)
        for warning in overview.warnings():
            log.warning(warning)
        title = title or (inputs[0] if len(inputs) == 1 else inputs[0].parent).resolve().name
        write_report(new / "report.html", overview.thinned(), body=job.rig.body, title=title, notes=notes)
