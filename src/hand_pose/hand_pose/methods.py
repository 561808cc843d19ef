"""The hand's methods, by name."""

from hand_pose.priors import magnet_prior, mounting_of, tips_by_hand
from hand_pose.tracker import HandTracker
from limb_core.errors import LimbtrackError, log, suggest
from limb_core.tracking import Setup, Tracker

METHODS = ("default", "yang")


def create_tracker(setup: Setup) -> Tracker | None:
    """The tracker for the sensors on fingertips, or None when there is none."""
    hands = tips_by_hand(setup.sensors)
    if not hands:
        return None
    if setup.method not in METHODS:
        raise LimbtrackError(f"{setup.method} is not a method for the hand. {suggest(setup.method, METHODS)}")
    for hand, tips in hands.items():
        if magnet_prior(setup, hand) is None:
            log.warning(
                f"No magnet is known on {hand}, so its fingertips have orientations only, at assumed positions. "
                "If it wears one, give its segment and moment under `magnet` in the rig, or run "
                "`limbtrack calibrate magnet`."
            )
        unmounted = [tip for tip in tips if mounting_of(setup, tip) is None]
        if unmounted and mounting_of(setup, hand) is not None:
            log.warning(
                f"There is no body calibration for {', '.join(unmounted)}; each sensor is taken to lie like that of "
                f"{hand}. Run `limbtrack calibrate body` with the poses hand_flat and hand_edge."
            )
    return HandTracker(setup, hands)
