"""Calibration of magnetometers, arrays of them, accelerometers and gyroscopes."""

from mag_calibration.fitting import METHODS, MagFit, fit

__all__ = ["METHODS", "MagFit", "fit"]
