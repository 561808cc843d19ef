"""The arm's methods, by name."""

from arm_kinematics.skeleton import part_of
from arm_kinematics.tracker import ArmTracker
from limb_core.errors import LimbtrackError, log, suggest
from limb_core.segments import ARM_SEGMENTS
from limb_core.tracking import Setup, Tracker

METHODS = ("default", "rpmc", "imu", "marg", "adaptive", "single_imu")


def create_tracker(setup: Setup) -> Tracker | None:
    """The tracker for the sensors on trunk and arms, or None when there is none."""
    sensors = tuple(name for name in ARM_SEGMENTS if name in setup.sensors)
    if not sensors:
        return None
    if setup.method not in METHODS:
        raise LimbtrackError(f"{setup.method} is not a method for the arm. {suggest(setup.method, METHODS)}")
    mounted = setup.calibration.body.segments if setup.calibration.body else {}
    unmounted = [name for name in sensors if name not in mounted]
    if unmounted:
        log.warning(
            "There is no body calibration for %s, so only the _imu frames are given there, and no joint angles. "
            "Run `limbtrack calibrate body` and pass its result with --calibration.",
            ", ".join(unmounted),
        )
    quality = setup.calibration.body.quality if setup.calibration.body else None
    if quality and quality.grade == "poor":
        log.warning("The body calibration is poor, so joint angles may be far off. %s", " ".join(quality.advice[:1]))
    lone_forearm = not unmounted and [part_of(name) for name in sensors] == ["forearm"]
    if setup.method == "default" and not lone_forearm:
        return ArmTracker(setup, sensors)
    from arm_kinematics import published

    return published.create(setup, sensors)
