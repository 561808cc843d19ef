"""How the sensors sit on the body."""

from typing import Literal

from limb_core.schema import Quaternion, Section, Segment, Vector


class Mounting(Section):
    """The pose of a sensor in its segment's frame."""

    segment_from_sensor: Quaternion
    position: Vector = (0.0, 0.0, 0.0)  # m


class Reading(Section):
    """A sensor's mean readings in a pose that was held still, in its own frame."""

    gyr: Vector  # rad/s
    acc: Vector  # m/s²
    mag: Vector | None = None  # T


class Quality(Section):
    """How far the calibration can be trusted, and what would improve it."""

    grade: Literal["good", "fair", "poor"]
    advice: tuple[str, ...] = ()


class BodyCalibration(Section):
    """The result of `calibrate body`."""

    segments: dict[Segment, Mounting]
    n_pose: dict[Segment, Reading] = {}
    quality: Quality | None = None
