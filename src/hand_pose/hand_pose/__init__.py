"""Fingertip poses relative to the hand, from an IMU on each and a magnet on the back of the hand."""

from hand_pose.calibration import POSES, calibrate_hand
from hand_pose.methods import METHODS, create_tracker

__all__ = ["METHODS", "POSES", "calibrate_hand", "create_tracker"]
