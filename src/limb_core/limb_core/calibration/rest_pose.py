"""What the method `rpmc` and its comparisons remember of the room."""

from limb_core.schema import Positive, Quaternion, Section, Vector


class RestPose(Section):
    """One sensor's part of the result of `calibrate rest`. The room's x axis points forward and its z axis up."""

    room_from_segment: Quaternion
    field: Vector | None = None  # T, in the room's axes
    charger_field: Vector | None = None  # T, the same where the sensor lay before it was put on
    gravity: Positive  # m/s², as the sensor reads it in this pose
    gyr_bias: Vector  # rad/s
