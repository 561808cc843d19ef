"""Corrections of a sensor's own errors."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from limb_core.recording import Block
from limb_core.schema import Matrix, Positive, Section, Vector

CHANNELS = ("gyr", "acc", "mag")


class Correction(Section):
    """corrected = matrix @ (raw - offset)"""

    matrix: Matrix
    offset: Vector


class Noise(Section):
    """Noise figures. One that is not given leaves a filter's default in place."""

    gyr_density: Positive | None = None  # rad/s/√Hz
    gyr_bias_walk: Positive | None = None  # rad/s/√s
    acc_density: Positive | None = None  # m/s²/√Hz
    mag_stddev: Positive | None = None  # T


class SensorCalibration(Section):
    """One entry under `sensors`."""

    gyr: Correction | None = None
    acc: Correction | None = None
    mag: Correction | None = None
    noise: Noise | None = None


def correct(block: Block, sensors: Mapping[str, SensorCalibration]) -> Block:
    """The block with each sensor's corrections applied. Recordings and topics always hold uncorrected samples."""
    corrected = {}
    for channel in CHANNELS:
        for index, name in enumerate(block.names):
            correction = getattr(sensors.get(name), channel, None)
            if correction is None:
                continue
            if channel not in corrected:
                corrected[channel] = getattr(block, channel).copy()
            samples = corrected[channel][:, index]
            samples[:] = (samples - correction.offset) @ np.transpose(correction.matrix)
    return replace(block, **corrected) if corrected else block
