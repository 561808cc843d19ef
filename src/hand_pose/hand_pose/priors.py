"""What rig and calibration say of one hand, in the frame of its sensor."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from limb_core.arrays import Array
from limb_core.calibration.body import Mounting
from limb_core.errors import LimbtrackError
from limb_core.rotations import IDENTITY_POSE, conjugate, multiply, relative, rotate
from limb_core.segments import FINGERTIPS, PARENT, side_of
from limb_core.tracking import Setup

_BENT = np.array([0.0, 0.15, 0.18])  # from a straight right finger's tip to the middle of its range, in hand lengths


class MagnetPrior(NamedTuple):
    """As in cpp/hand/model.hpp. The default spreads suit a data sheet and a ruler."""

    moment: Sequence[float]  # A·m²
    position: Sequence[float]  # m
    elongation: float = 0.0  # m²
    strength_spread: float = 0.1  # as a share of the moment
    direction_spread: float = 0.05  # rad
    position_spread: float = 0.002  # m


class TipPrior(NamedTuple):
    """As in cpp/hand/model.hpp."""

    straight: Array  # hand sensor from tip sensor, with the finger straight
    place: Array  # m
    flexion_axis: Array
    place_spread: float  # m
    axis_spread: float  # rad


def tips_by_hand(sensors: Iterable[str]) -> dict[str, tuple[str, ...]]:
    """The fingertips among these sensors, by their hand."""
    worn = set(sensors)
    hands: dict[str, tuple[str, ...]] = {}
    for tip in (name for name in FINGERTIPS if name in worn):
        hand = PARENT[tip]
        if hand not in worn:
            raise LimbtrackError(
                f"{tip} is tracked relative to {hand}, which has no sensor. Add it, or leave the tip out."
            )
        hands[hand] = (*hands.get(hand, ()), tip)
    return hands


def palmar(segment: str) -> float:
    """The sign of the y axis that points out of the palm, and of the x axis about which the fingers bend."""
    return -1.0 if side_of(segment) == "left" else 1.0


def mounting_of(setup: Setup, segment: str) -> Array | None:
    """(7,) the sensor's pose in its segment, if that is calibrated."""
    found: Mounting | None = setup.calibration.body.segments.get(segment) if setup.calibration.body else None
    if found is None:
        return None
    return np.append(found.position, np.divide(found.segment_from_sensor, np.linalg.norm(found.segment_from_sensor)))


def magnet_prior(setup: Setup, hand: str) -> MagnetPrior | None:
    """The magnet that was measured, or else the one that the rig states."""
    if found := setup.calibration.magnet.get(hand):
        spread = max(found.moment_spread, 0.03)  # a magnet loses 0.1 % a kelvin, and its holder gives
        return MagnetPrior(found.moment, found.position, found.elongation, spread, spread, found.position_spread)
    stated = setup.rig.magnet
    if stated is None or stated.segment != hand or stated.moment is None:
        return None
    if stated.position is None:
        return MagnetPrior(stated.moment, (0.0, 0.0, 0.0), position_spread=0.012)
    return MagnetPrior(stated.moment, stated.position)


def distal_direction(setup: Setup, hand: str) -> Array:
    """Towards the fingers. Without a calibration that is the sensor's x axis, as in Yang 2022."""
    mounting = mounting_of(setup, hand)
    return np.array([1.0, 0, 0]) if mounting is None else rotate(conjugate(mounting[3:]), np.array([0, 0, -1.0]))


def tip_prior(setup: Setup, tip: str) -> TipPrior:
    """Without mountings the sensors are taken to lie alike, x to the fingers and z out of the back, but barely so."""
    hand, own = mounting_of(setup, PARENT[tip]), mounting_of(setup, tip)
    body, is_thumb = setup.rig.body, "thumb" in tip
    in_hand = body.origin(tip) + _BENT * [1, palmar(tip), 1] * body.length("hand")
    if hand is None:
        forward, inward, up = in_hand * [palmar(tip), palmar(tip), 1]
        place = np.array([-up - 0.3 * body.length("hand"), forward, -inward - 0.018])
        return TipPrior(IDENTITY_POSE[3:], place, np.array([0.0, 1.0, 0.0]), 0.08, 0.6)
    place = relative(hand, np.append(in_hand, IDENTITY_POSE[3:]))[:3]
    axis = rotate(conjugate(hand[3:]), np.array([1.0, 0.0, 0.0]))
    if own is None:
        return TipPrior(IDENTITY_POSE[3:], place, axis, 0.035, 3.0)
    return TipPrior(multiply(conjugate(hand[3:]), own[3:]), place, axis, 0.035, 0.5 if is_thumb else 0.25)
