"""What an optical system calls the things that are worn."""

from typing import Annotated, Literal

from pydantic import Field

from limb_core.schema import Quaternion, Section, Vector

UpAxis = Literal["x", "y", "z", "-x", "-y", "-z"]


class OpticalBody(Section):
    """The rigid body or the marker cluster that moves with one sensor. What is left out is found from the motion."""

    body: str | None = None  # a rigid body, TF frame or topic
    markers: Annotated[list[str], Field(min_length=3)] | None = None
    mounting: Quaternion | None = None  # body_from_sensor
    lever_arm: Vector | None = None  # m, the sensor's origin in the body's frame


class Mocap(Section):
    """The optical reference of `limbtrack validate`."""

    up: UpAxis | None = None
    bodies: dict[str, OpticalBody] = {}  # by segment, or by any other name in the estimate
    angles: dict[str, str] = {}  # a joint angle of ours, and the reference's column for it; a leading - negates it
