"""A simulated person's calibration file, made from their calibration recordings."""

from pathlib import Path

from limb_core.calibration import update_calibration
from limb_sim import Simulation
from limbtrack.graph.demo import calibrate_person


def calibrate(person: Simulation, folder: Path) -> Path:
    """Write the calibration into `folder`, and return its path."""
    update_calibration(folder / "calibration.yaml", body=calibrate_person(person))
    return folder / "calibration.yaml"
