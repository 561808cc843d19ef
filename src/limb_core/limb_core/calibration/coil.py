"""The measured strength of the three coils."""

from limb_core.schema import Positive, Section


class CoilCalibration(Section):
    """The result of `calibrate coil`. It replaces what the rig's turns, diameter and current give."""

    moments: tuple[Positive, Positive, Positive]  # A·m², of the x, y and z coil
    uncertainty: Positive = 0.01  # the standard deviation of each, as a share of it
