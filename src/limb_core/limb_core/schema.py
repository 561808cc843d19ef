"""Building blocks of the rig and calibration files."""

import math
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from limb_core.errors import suggest
from limb_core.segments import SEGMENTS


class Section(BaseModel):
    """A part of a file: immutable, with no unknown key and no NaN."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _not_a_truth_value(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("a number is needed")
    return value


def _known_segment(name: str) -> str:
    if name not in SEGMENTS:
        raise ValueError(f"{name} is not a segment. {suggest(name, SEGMENTS)}")
    return name


def _unit_length(q: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    if abs(math.hypot(*q) - 1) > 1e-3:
        raise ValueError(f"a quaternion needs length 1, not {math.hypot(*q):.4g}")
    return q


Number = Annotated[float, BeforeValidator(_not_a_truth_value)]
Positive = Annotated[Number, Field(gt=0)]
Vector = tuple[Number, Number, Number]
Matrix = tuple[Vector, Vector, Vector]
Quaternion = Annotated[tuple[Number, Number, Number, Number], AfterValidator(_unit_length)]  # x y z w
Segment = Annotated[str, AfterValidator(_known_segment)]
