"""The permanent magnet on the back of the hand."""

from limb_core.schema import Section, Segment, Vector


class Magnet(Section):
    """Given in the frame of the sensor on `segment`."""

    segment: Segment
    position: Vector | None = None  # m
    moment: Vector | None = None  # A·m²
