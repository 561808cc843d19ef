"""The measured magnet on the back of a hand."""

from limb_core.rig.magnet import Moment, Position
from limb_core.schema import Number, Positive, Section


class MagnetCalibration(Section):
    """The result of `calibrate magnet`, in the frame of the hand's sensor. It replaces what the rig states."""

    moment: Moment  # A·m²
    position: Position  # m
    elongation: Number = 0.0  # m²: length²/12 - radius²/4 of a cylinder; zero for a cube or a point
    moment_spread: Positive = 0.03  # standard deviation, as a share of the moment
    position_spread: Positive = 0.002  # m
