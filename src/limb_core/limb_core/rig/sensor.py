"""Where one segment's samples come from."""

from typing import Annotated

from pydantic import BeforeValidator, StrictInt, ValidationInfo, field_validator, model_validator

from limb_core.rig.driver import Driver
from limb_core.rig.units import UNITS, find_unit
from limb_core.schema import Positive, Section


def _column(value: object) -> object:
    if isinstance(value, bool) or not isinstance(value, int | str) or value in (0, ""):
        raise ValueError("a column is given by its name, or by its number counted from 1")
    return value


# A name, or a number counted from 1. A minus sign before either reverses the axis.
Column = Annotated[StrictInt | str, BeforeValidator(_column)]
Axes = tuple[Column, Column, Column]


class Columns(Section):
    """The columns of a table whose names are not recognised."""

    t: Column | None = None
    gyr: Axes | None = None
    acc: Axes | None = None
    mag: Axes | None = None

    @model_validator(mode="after")
    def _has_readings(self) -> "Columns":
        if not (self.gyr or self.acc or self.mag):
            raise ValueError("at least one of gyr, acc and mag is needed")
        return self


class Units(Section):
    """For each quantity a unit's name, or the size of one count in SI units. It overrules the file."""

    t: float | str | None = None
    gyr: float | str | None = None
    acc: float | str | None = None
    mag: float | str | None = None

    @field_validator("*", mode="before")
    @classmethod
    def _known(cls, value: object, info: ValidationInfo) -> object:
        quantity = str(info.field_name)
        if value is None or (name := find_unit(quantity, str(value))):
            return value and name
        try:
            size = float(str(value).replace(",", "."))
        except ValueError:
            size = 0.0
        if not 0 < abs(size) < float("inf"):
            raise ValueError(f"choose from {', '.join(UNITS[quantity])}, or give the size of one count in SI units")
        return size


class Sensor(Section):
    """One entry under `sensors`."""

    source: str | None = None  # a file pattern, device id, topic or column prefix
    columns: Columns | None = None
    units: Units | None = None
    rate: Positive | None = None  # Hz, for a file that has no times
    driver: Driver | None = None  # for live tracking; without one, another node publishes the samples
