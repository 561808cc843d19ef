"""Names of body segments, and how they hang together.

Standing with the arms hanging and the palms towards the thighs, every segment frame has x forward, y left and z up.
Its origin is its proximal joint centre: between the hips for the trunk, then shoulder, elbow and wrist.
A fingertip's origin is its sensor.
"""

WORLD = "world"
SIDES = ("right", "left")
ARM_PARTS = ("upper_arm", "forearm", "hand")
FINGERS = ("thumb", "index", "middle", "ring", "little")


def _parents() -> dict[str, str]:
    parents = {"trunk": WORLD}
    for side in SIDES:
        chain = ["trunk", *(f"{side}_{part}" for part in ARM_PARTS)]
        parents.update(zip(chain[1:], chain, strict=False))
        parents.update({f"{side}_{finger}_tip": f"{side}_hand" for finger in FINGERS})
    return parents


PARENT = _parents()
SEGMENTS = tuple(PARENT)  # a parent comes before its children
FINGERTIPS = tuple(name for name in SEGMENTS if name.endswith("_tip"))
ARM_SEGMENTS = tuple(name for name in SEGMENTS if name not in FINGERTIPS)


def imu_frame(segment: str) -> str:
    """The frame of the sensor that is worn on a segment."""
    return f"{segment}_imu"


def side_of(segment: str) -> str | None:
    """`left`, `right`, or None for the trunk."""
    side = segment.partition("_")[0]
    return side if side in SIDES else None
