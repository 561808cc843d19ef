"""Position and orientation on the body from three pulsed coils, after Roetenberg et al. 2007."""

from imu_fusion.coil.calibration import calibrate_coil
from imu_fusion.coil.remover import BurstRemover
from imu_fusion.coil.tracker import METHODS, create_tracker, tracked_sensors

__all__ = ["METHODS", "BurstRemover", "calibrate_coil", "create_tracker", "tracked_sensors"]
