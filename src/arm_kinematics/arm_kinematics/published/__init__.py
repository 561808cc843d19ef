"""The methods of Wittmann (2019) and Zhou (2006), and the one that serves a lone forearm sensor."""

from arm_kinematics.published.one_sensor import ForearmTracker, SingleImuTracker
from arm_kinematics.published.rest_pose import RestPoseTracker
from limb_core.tracking import Setup, Tracker


def create(setup: Setup, sensors: tuple[str, ...]) -> Tracker:
    """The tracker for `setup.method`. The default comes here only when a forearm sensor is all that is worn."""
    if setup.method == "default":
        return ForearmTracker(setup, sensors)
    if setup.method == "single_imu":
        return SingleImuTracker(setup, sensors)
    return RestPoseTracker(setup, sensors)
