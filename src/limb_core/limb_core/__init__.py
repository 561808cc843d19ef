"""What every limbtrack package shares: recordings, poses, rig and calibration files, errors."""

from limb_core.calibration import Calibration, load_calibration
from limb_core.errors import LimbtrackError
from limb_core.recording import Block, Recording, SensorData
from limb_core.rig import Rig, load_rig
from limb_core.tracking import Flag, Setup, Tracks

__all__ = [
    "Block",
    "Calibration",
    "Flag",
    "LimbtrackError",
    "Recording",
    "Rig",
    "SensorData",
    "Setup",
    "Tracks",
    "load_calibration",
    "load_rig",
]
