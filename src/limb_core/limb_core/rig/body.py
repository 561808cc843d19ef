"""The person's size, and the skeleton that follows from it."""

from typing import Annotated

from pydantic import Field

from limb_core.schema import Number, Section
from limb_core.segments import FINGERS, side_of

Length = Annotated[Number, Field(ge=0.03, le=1.0)]

# Fractions of the height, after Drillis and Contini 1966. The width is between the joint centres, inside the shoulders.
_PROPORTION = {"trunk": 0.288, "shoulder_width": 0.21, "upper_arm": 0.186, "forearm": 0.146, "hand": 0.108}
# Where the tips of a flat hand lie, forward and down from the wrist, in hand lengths.
_FLAT_HAND = dict(zip(FINGERS, ((0.38, 0.60), (0.17, 0.93), (0.04, 0.97), (-0.08, 0.92), (-0.20, 0.79)), strict=True))


class Body(Section):
    """Lengths in metres. One that is not given is a fixed fraction of the height."""

    height: Annotated[Number, Field(ge=0.5, le=2.6)] = 1.75
    trunk: Length | None = None  # hips to shoulders
    shoulder_width: Length | None = None  # between the shoulder joint centres
    upper_arm: Length | None = None
    forearm: Length | None = None
    hand: Length | None = None  # wrist to the tip of the middle finger

    def length(self, name: str) -> float:
        """The length that is given, or the one that fits the height."""
        return float(getattr(self, name) or _PROPORTION[name] * self.height)

    def origin(self, segment: str) -> tuple[float, float, float]:
        """A segment's origin in its parent's frame. The trunk's is the world's; a fingertip's holds for a flat hand."""
        side = side_of(segment)
        if side is None:
            return (0.0, 0.0, 0.0)
        part = segment.removeprefix(f"{side}_")
        if part == "upper_arm":
            return (0.0, self.length("shoulder_width") * (0.5 if side == "left" else -0.5), self.length("trunk"))
        if part in ("forearm", "hand"):
            return (0.0, 0.0, -self.length("upper_arm" if part == "forearm" else "forearm"))
        forward, down = _FLAT_HAND[part.removesuffix("_tip")]
        return (forward * self.length("hand"), 0.0, -down * self.length("hand"))
