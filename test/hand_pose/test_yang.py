"""Yang's method, and the inverse of a magnet's field against magpylib."""

import magpylib
import numpy as np
import pytest

from imu_fusion import _hand
from support.hand import after, simulated

MOMENT = np.array([0.0, 0.0, 1.6])


def places(distance):
    directions = np.random.default_rng(0).normal(size=(200, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return distance * directions[np.abs(directions[:, 2]) > 0.05]


@pytest.mark.parametrize("as_published", [False, True])
def test_a_dipoles_field_gives_its_place_on_the_stated_side(as_published):
    true = places(0.08)
    found = _hand.locate(magpylib.misc.Dipole(moment=MOMENT).getB(true), MOMENT, 0.0, (1, 0, 0), as_published)
    np.testing.assert_allclose(found, true * np.sign(true[:, :1]), atol=1e-5)


def test_the_elongation_accounts_for_a_rod():
    length, radius = 0.02, 0.004
    magnetisation = MOMENT / (np.pi * radius**2 * length)
    true = places(0.05)
    fields = magpylib.magnet.Cylinder(dimension=(2 * radius, length), magnetization=magnetisation).getB(true)

    def error(elongation):
        found = _hand.locate(fields, MOMENT, elongation, (0, 0, 1))
        return np.median(np.linalg.norm(found - true * np.sign(true[:, 2:]), axis=1))

    assert error(length**2 / 12 - radius**2 / 4) < min(1e-4, error(0.0) / 5)


def yang(hand, **setup):
    return hand.tracker(method="yang", calibration=hand.calibration(), **setup).update(hand.block)


def test_designated_events_hold_the_orientation_while_the_hand_turns_as_one():
    hand = simulated("rotating")
    assert hand.rms(yang(hand)[after(6)])[1] < 4


def test_without_such_events_the_orientation_drifts():
    hand = simulated("flexion", 40)
    tracks = yang(hand)
    assert hand.rms(tracks[after(35)])[1] > 2 * hand.rms(tracks[after(6, 8)])[1]


def test_removing_the_vertical_field_improves_the_position():
    hand = simulated("writing")
    plain, corrected = (
        np.median(hand.errors(yang(hand, rig=hand.stating(earth_upward=field))[after(0, 6)])[..., 0])
        for field in (None, -43e-6)
    )
    assert corrected < min(0.8 * plain, 15)
