"""What the user may fix of a comparison. None leaves a thing to be fitted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import get_args

from limb_core import LimbtrackError, Rig
from limb_core.rig.mocap import UpAxis


def up_axis(word: str | None) -> str | None:
    """An axis as the user typed it, or None for nothing."""
    if word and word.lower() not in get_args(UpAxis):
        raise LimbtrackError(f"The up axis must be one of {', '.join(get_args(UpAxis))}, not {word!r}.")
    return word.lower() if word else None


@dataclass(frozen=True)
class Settings:
    """The mappings are keyed by the estimate's frame or segment; the key "" stands for every frame."""

    pairs: Mapping[str, str | Sequence[str]] = field(default_factory=dict)  # a rigid body, or three or more markers
    time_offset_s: float | None = None  # estimate time = reference time + offset
    clock_drift_ppm: float | None = None  # by which the estimate's clock runs faster
    up: str | None = None  # the reference's vertical axis: x, y, z, -x, -y or -z
    world: Sequence[float] | None = None  # x y z w, the estimate's world from the reference's
    mountings: Mapping[str, Sequence[float]] = field(default_factory=dict)  # x y z w, body_from_sensor
    lever_arms: Mapping[str, Sequence[float]] = field(default_factory=dict)  # m, the sensor in the body's frame
    fit_window_s: tuple[float, float] | None = None  # since the overlap began; for rotations and lever arms
    skip_s: float = 0.0  # of the overlap's beginning, left out of fits and figures
    windows: int = 6  # of equal length, for the drift (Wittmann 2019, section 2.8)
    angles: Mapping[str, str] = field(default_factory=dict)  # a joint angle of ours, and the reference's column

    @staticmethod
    def of(rig: Rig, pairs: Sequence[str] = ()) -> "Settings":
        """From a rig's `mocap` section, and from words of the form FRAME=BODY or FRAME=M1,M2,M3, which go first."""
        bodies = rig.mocap.bodies
        partners = {frame: partner for frame, body in bodies.items() if (partner := body.body or body.markers)}
        for word in pairs:
            frame, _, partner = (part.strip() for part in word.partition("="))
            if not (frame and partner):
                raise LimbtrackError(f"A pair is FRAME=BODY or FRAME=M1,M2,M3, not {word!r}.")
            partners[frame] = [name.strip() for name in partner.split(",")] if "," in partner else partner
        return Settings(
            partners,
            up=rig.mocap.up,
            mountings={frame: body.mounting for frame, body in bodies.items() if body.mounting},
            lever_arms={frame: body.lever_arm for frame, body in bodies.items() if body.lever_arm},
            angles=rig.mocap.angles,
        )
