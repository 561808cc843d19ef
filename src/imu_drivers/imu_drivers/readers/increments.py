"""Xsens devices can send the turn and the change of velocity over each sampling period in place of rates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from imu_drivers.readers.layout import Layout, column
from limb_core.arrays import Array
from limb_core.recording import SensorData

_COLUMNS = {
    "gyr": (("oriincq1", "oriincq2", "oriincq3"), ("dqx", "dqy", "dqz")),
    "acc": (("velincx", "velincy", "velincz"), ("dv1", "dv2", "dv3"), ("dvx", "dvy", "dvz")),
}


def rotation_vector(xyz: Array) -> Array:
    """The rotation vectors of small turns, from the vector parts of their quaternions."""
    half_angle = np.arcsin(np.linalg.norm(xyz, axis=1, keepdims=True).clip(0, 1))
    return np.asarray(2 * xyz / np.sinc(half_angle / np.pi))


def fill_in(layout: Layout, names: Sequence[str]) -> None:
    """Use the columns of increments where the rate or the acceleration with gravity is missing."""
    for channel, spellings in _COLUMNS.items():
        wanted = channel not in layout.axes or (channel == "acc" and not layout.source.has_gravity)
        for spelling in spellings if wanted else ():
            found = tuple(index for name in spelling if (index := column(names, name)) is not None)
            if len(found) == 3:
                layout.axes[channel] = found
                layout.source.increments += (channel,)
                layout.source.has_gravity |= channel == "acc"


def as_turns(samples: SensorData, layout: Layout) -> SensorData:
    """With rotation vectors in place of quaternions, if those were read."""
    if samples.gyr is None or "gyr" not in layout.source.increments:
        return samples
    return replace(samples, gyr=rotation_vector(samples.gyr))
