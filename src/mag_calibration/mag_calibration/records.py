"""Results as they are stored in the calibration file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from limb_core.arrays import Array
from limb_core.calibration import load_calibration, update_calibration
from limb_core.calibration.sensor import Correction, Grade, Noise, SensorCalibration
from limb_core.errors import LimbtrackError

FORMULA = "corrected = matrix @ (raw - offset)"

Parts = Mapping[str, Correction | Noise]  # by key of SensorCalibration


def stored(values: Array | float) -> Any:
    """Numbers as the file holds them: finite, and of no more digits than matter."""
    if not np.isfinite(values).all():
        raise LimbtrackError("The calibration is not finite, so nothing is written. Check the recording with `info`.")
    return np.vectorize(lambda value: float(f"{value:.8g}"))(values).tolist()


def grade(poor: bool, fair: bool) -> Grade:
    """The worst that applies."""
    return "poor" if poor else "fair" if fair else "good"


def save(path: Path, sensors: Mapping[str, Parts]) -> None:
    """Replace these parts of these sensors, and keep everything else in the file."""
    entries = dict(load_calibration(path, missing_ok=True).sensors)
    for name, parts in sensors.items():
        entries[name] = entries.get(name, SensorCalibration()).model_copy(update=dict(parts))
    update_calibration(path, sensors=dict(sorted(entries.items())))
