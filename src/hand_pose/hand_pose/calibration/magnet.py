"""The magnet's moment and place, from the tracking filter itself: the accelerometers give it the scale."""

import itertools
from collections.abc import Sequence

import numpy as np

from hand_pose.priors import MagnetPrior, magnet_prior, tip_prior, tips_by_hand
from hand_pose.smoothing import forwards
from imu_fusion import _hand
from limb_core.calibration.magnet import MagnetCalibration
from limb_core.errors import LimbtrackError
from limb_core.recording import Block
from limb_core.tracking import Setup

_STRONGEST_EARTH = 70e-6  # T
_FIELD_OF_ONE = 1.5e-4  # T, of 1 A·m² at a fingertip's usual distance
_SEARCH_S = 10.0  # of the recording, for each direction that is tried
_ROUNDS = 3
_WORST_SPREAD = 0.04  # share of the moment
_WORST_COST = 6.0  # a filter that fits has about 3
_MOVE = "Record 20 s in which the hand turns every way and the fingers open and close briskly, away from iron."
# To the faces and the corners of a cube: no direction is more than 37° from one of them.
_DIRECTIONS = [np.divide(v, np.linalg.norm(v)) for v in itertools.product((-1, 0, 1), repeat=3) if v.count(0) in (0, 2)]


def _estimates(prior: MagnetPrior, block: Block, setup: Setup) -> list[tuple[float, MagnetPrior]]:
    """What each fingertip that was found makes of the magnet, after its cost."""
    core = _hand.coupled(prior, [tip_prior(setup, tip) for tip in block.names[1:]])
    forwards(core, block)
    return [(cost, MagnetPrior(*magnet)) for cost, magnet in core.magnets() if np.isfinite(cost)]


def _mean(magnets: Sequence[MagnetPrior]) -> MagnetPrior:
    """The fingertips share the hand's errors, so the spreads are those of the best."""
    moments, positions, elongations, spreads, _, position_spreads = map(np.array, zip(*magnets, strict=True))
    return MagnetPrior(
        np.average(moments, axis=0, weights=spreads**-2).tolist(),
        np.average(positions, axis=0, weights=position_spreads**-2).tolist(),
        float(elongations.mean()),
        float(max(spreads.min(), np.linalg.norm(moments.std(axis=0)) / np.linalg.norm(moments[0]))),
        position_spread=float(position_spreads.min()),
    )


def _liveliest(block: Block) -> Block:
    rows = max(1, int(np.searchsorted(block.t, block.t[0] + _SEARCH_S)) - 1)
    turned = np.cumsum(np.nan_to_num(np.linalg.norm(block.gyr, axis=-1)).sum(axis=1))
    start = int((turned[rows:] - turned[:-rows]).argmax()) if len(block) > rows else 0
    return block[start : start + rows]


def _one_magnet(block: Block, setup: Setup, strength: float, origin: str) -> MagnetCalibration:
    hand, stated = block.names[0], setup.rig.magnet
    known = stated.position if stated and stated.segment == hand else None
    wide = MagnetPrior((), known or (0.0, 0.0, 0.0), 0.0, 0.4, 0.4, 0.004 if known else 0.012)
    earlier, lively = magnet_prior(setup, hand), _liveliest(block)
    starts = [(strength * direction).tolist() for direction in _DIRECTIONS] + ([earlier.moment] if earlier else [])
    found = [each for moment in starts for each in _estimates(wide._replace(moment=moment), lively, setup)]
    found = sorted(found)[:1]
    for _ in range(_ROUNDS):
        if found:
            moment = _mean([magnet for _, magnet in found]).moment
            found = _estimates(wide._replace(moment=moment, strength_spread=0.1, direction_spread=0.1), block, setup)
            found = [(cost, magnet) for cost, magnet in found if cost < _WORST_COST]
    magnet = _mean([magnet for _, magnet in found]) if found else None
    if magnet is None or magnet.strength_spread > _WORST_SPREAD:
        raise LimbtrackError(f"{origin} does not determine the magnet on {hand}. {_MOVE}")
    return MagnetCalibration(
        moment=np.round(magnet.moment, 4).tolist(),
        position=np.round(magnet.position, 5).tolist(),
        elongation=round(magnet.elongation, 7),
        moment_spread=round(magnet.strength_spread, 4),
        position_spread=round(magnet.position_spread, 5),
    )


def calibrate_magnet(block: Block, setup: Setup, origin: str = "The recording") -> dict[str, MagnetCalibration]:
    """The magnet of each hand that wears one, from corrected samples."""
    hands, magnets = tips_by_hand(block.names), {}
    if not hands:
        raise LimbtrackError(f"{origin} has no fingertip sensor, and only such a one can measure the magnet.")
    for hand, tips in hands.items():
        fields = np.linalg.norm(block.select(tips).mag, axis=-1)
        usual = float(np.median(fields[fields > 0])) if (fields > 0).any() else 0.0
        if usual > _STRONGEST_EARTH:
            magnets[hand] = _one_magnet(block.select((hand, *tips)), setup, usual / _FIELD_OF_ONE, origin)
    if not magnets:
        raise LimbtrackError(
            f"In {origin} the fingertips read no field stronger than the Earth's. Check that the magnet is worn, that "
            "it has 1 A·m² or more, and that the fingertip sensors have magnetometers."
        )
    return magnets
