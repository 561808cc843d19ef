"""How the sensors sit on the body."""

from limb_core.schema import Quaternion, Section, Segment, Vector


class Mounting(Section):
    """The pose of a sensor in its segment's frame."""

    segment_from_sensor: Quaternion
    position: Vector = (0.0, 0.0, 0.0)  # m


class BodyCalibration(Section):
    """The result of `calibrate body`."""

    segments: dict[Segment, Mounting]
