"""The permanent magnet on the back of the hand."""

import math
from typing import Annotated

from pydantic import AfterValidator, Field

from limb_core.schema import Number, Section, Segment, Vector


def _on_the_hand(position: Vector) -> Vector:
    if math.hypot(*position) > 0.15:
        raise ValueError(f"the magnet cannot lie {math.hypot(*position):.3g} m from its sensor; give metres")
    return position


def _wearable(moment: Vector) -> Vector:
    if not 0.01 <= math.hypot(*moment) <= 100:
        raise ValueError(f"a worn magnet has 0.01 to 100 A·m², not {math.hypot(*moment):.3g}")
    return moment


Position = Annotated[Vector, AfterValidator(_on_the_hand)]
Moment = Annotated[Vector, AfterValidator(_wearable)]


class Magnet(Section):
    """Given in the frame of the sensor on `segment`."""

    segment: Segment
    position: Position | None = None  # m, of its centre
    moment: Moment | None = None  # A·m², from its south to its north pole
    # T, negative in the northern hemisphere. The method yang subtracts it; the default estimates the whole field.
    earth_upward: Annotated[Number, Field(ge=-1e-4, le=1e-4)] | None = None
