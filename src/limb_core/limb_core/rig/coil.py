"""Three orthogonal coils that are pulsed in turn. The defaults are those of Roetenberg et al. 2007."""

import math
from typing import Annotated

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, field_validator, model_validator

from limb_core.schema import Positive, Quaternion, Section, Segment, Vector


class Coil(Section):
    """Concentric loops whose moments point along the coils' x, y and z axes, and which fire in that order."""

    source: Segment = "trunk"  # the sensor that is fixed to the coils
    sensors: Annotated[list[Segment], Field(min_length=1)] | None = None  # those to track; None: all on the arms
    position: Vector = (0.0, 0.0, 0.0)  # m, the coils' centre in the source sensor's frame
    orientation: Quaternion = (0.0, 0.0, 0.0, 1.0)  # source_from_coils
    # Roughly from the coils towards a sensor at the start, in the source sensor's frame: one for all, or one for each.
    hemisphere: Vector | dict[Segment, Vector] | None = None
    turns: Positive = 50.0
    diameter: Annotated[Positive, Field(le=0.5)] = 0.055  # m
    current: Positive = 1.5  # A
    burst_s: Annotated[Positive, Field(ge=0.003, le=1.0)] = 0.06  # all three pulses together
    period_s: Annotated[Positive, Field(le=10.0)] = 0.6  # from the start of one burst to that of the next

    @field_validator("hemisphere", mode="wrap")
    @classmethod
    def _is_a_direction(cls, value: object, validate: ValidatorFunctionWrapHandler) -> object:
        try:
            return validate(value)
        except ValidationError:
            raise ValueError(
                "a direction is needed, as [0, -1, 0], or one by segment, as {left_hand: [0, 1, 0]}"
            ) from None

    @model_validator(mode="after")
    def _is_possible(self) -> "Coil":
        if self.period_s < 1.5 * self.burst_s:
            raise ValueError("period_s must be at least 1.5 times burst_s, as the Earth's field is read between bursts")
        if self.source in (self.sensors or ()):
            raise ValueError(f"{self.source} carries the coils, so it cannot be among the sensors that they track")
        hints = self.hemisphere.values() if isinstance(self.hemisphere, dict) else [self.hemisphere]
        if any(hint is not None and not any(hint) for hint in hints):
            raise ValueError("hemisphere needs a direction, not zeros")
        return self

    @property
    def moment(self) -> float:
        """A·m², of each coil as it is built."""
        return self.turns * self.current * math.pi * self.diameter**2 / 4

    def hemisphere_of(self, sensor: str) -> Vector | None:
        """The hint for one sensor."""
        return self.hemisphere.get(sensor) if isinstance(self.hemisphere, dict) else self.hemisphere
