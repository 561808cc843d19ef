"""A recording through the trackers, stretch by stretch."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from imu_drivers import require_motion_data, stream_recording
from imu_fusion.alignment import align_stream
from imu_fusion.pipeline import Pipeline
from limb_core import Block, Calibration, LimbtrackError, Rig, Setup, Tracks
from limbtrack.families import create_trackers, make_setup

_ROWS = 10_000  # at a time: long enough that Python costs nothing, short enough to stay in the processor's cache


@dataclass(frozen=True)
class Job:
    """How to track a recording."""

    rig: Rig
    calibration: Calibration
    method: str = "default"
    offline: bool = False
    rate: float | None = None


def track_stream(
    inputs: Sequence[Path], job: Job, progress: Callable[[float], None] | None = None
) -> tuple[Setup, Tracks, Iterator[Tracks]]:
    """The setup, the layout of the results, and the results. Smoothing alone holds the whole recording in memory."""
    stretches = iter(stream_recording(inputs, job.rig, rate=job.rate, progress=progress))
    first = next(stretches, None)
    if first is None:
        raise LimbtrackError(f"{inputs[0]} holds no samples.")
    setup = make_setup(first.sensors, first.origin, job.rig, job.calibration, job.method)
    require_motion_data(first, setup.sensors)
    pipeline = Pipeline(setup, list(create_trackers(setup).values()))
    blocks = align_stream(chain([first], stretches), pipeline.sensors)

    def results() -> Iterator[Tracks]:
        if job.offline:
            smoothed = pipeline.smooth(Block.concatenate(list(blocks)))
            yield from (smoothed[start : start + _ROWS] for start in range(0, len(smoothed), _ROWS))
        else:
            for block in blocks:
                yield from (pipeline.update(block[start : start + _ROWS]) for start in range(0, len(block), _ROWS))

    return setup, pipeline.layout, results()
