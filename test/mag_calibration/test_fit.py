"""mag_calibration.fit, on made-up and on real samples."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from limb_core import LimbtrackError
from mag_calibration import METHODS, fit
from support.calibrating import (
    FIELD,
    HARD_IRON,
    SOFT_IRON,
    angle_deg,
    distorted,
    ideal,
    planar_recording,
    spinning,
    swaying,
)

TUMBLE, CIRCLE = ideal(swaying).mag, ideal(spinning).mag
STRENGTH = np.linalg.norm(FIELD)


def heading_error_deg(fields, reference):
    """In the plane in which the reference turns."""
    plane = np.linalg.svd(reference - reference.mean(axis=0), full_matrices=False)[2][:2].T @ [1, 1j]
    return np.sqrt(np.mean(np.angle((fields @ plane) / (reference @ plane), deg=True) ** 2))


@settings(max_examples=4)
@given(exponent=st.integers(-3, 12), seed=st.integers(0, 99))
def test_any_unit_gives_the_true_field_in_that_unit(exponent, seed):
    raw = distorted(TUMBLE, seed=seed) * 10.0**exponent
    result = fit(raw)
    assert (result.method, result.undetermined) == ("ellipsoid", ())
    assert np.median(angle_deg(result.apply(raw), TUMBLE)) < 0.4
    assert result.field == pytest.approx(STRENGTH * np.cbrt(np.linalg.det(SOFT_IRON)) * 10.0**exponent, rel=2e-3)


def test_scales_to_a_given_strength():
    raw = distorted(TUMBLE)
    assert np.linalg.norm(fit(raw, field=1.0).apply(raw), axis=1).mean() == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("size", [0.5, 5, 1000])
def test_a_fifth_of_outliers_does_not_move_the_fit(size):
    raw, rng = distorted(TUMBLE), np.random.default_rng(1)
    wild = rng.random(len(raw)) < 0.2
    raw[wild] += rng.normal(0, size * STRENGTH, (wild.sum(), 3))
    assert np.linalg.norm(fit(raw).offset - HARD_IRON) < 0.003 * STRENGTH


def test_missing_and_dead_readings_are_passed_over():
    raw = distorted(TUMBLE)
    raw[::2], raw[1::10], raw[5] = np.nan, 0.0, np.inf
    result = fit(raw)
    assert np.linalg.norm(result.offset - HARD_IRON) < 0.003 * STRENGTH
    assert np.isnan(result.apply(raw[:1])).all()


@pytest.mark.parametrize(
    "fields",
    [
        np.concatenate([np.tile(TUMBLE[0], (20_000, 1)), TUMBLE]),
        np.concatenate([CIRCLE, CIRCLE, TUMBLE[:500]]),
        np.repeat(TUMBLE[::50], 100, axis=0),
        TUMBLE[::60],
        np.concatenate([TUMBLE[:700], TUMBLE[700:800] + 3e-5, TUMBLE[800:]]),
    ],
    ids=["long rest", "mostly one circle", "thirty stops", "25 samples", "short disturbance"],
)
def test_uneven_but_usable_movement_is_accepted(fields):
    assert np.linalg.norm(fit(distorted(fields)).offset - HARD_IRON) < 0.01 * STRENGTH


@pytest.mark.parametrize("noise", [0, 0.3e-6])
@pytest.mark.parametrize("method", ["auto", "itsvd", "tsvd", "tikhonov", "ttls"])
def test_one_circle_gives_the_heading_and_names_what_is_open(method, noise):
    raw = distorted(CIRCLE, noise, soft_iron=np.array([[1.1, 0.05, 0], [0.05, 0.9, 0], [0, 0, 1]]))
    result = fit(raw, method)
    assert heading_error_deg(result.apply(raw), CIRCLE) < 1.5
    assert "offset z" in result.undetermined
    assert "offset x" not in result.undetermined


def test_a_known_strength_places_a_circle_on_its_sphere():
    raw = CIRCLE + np.array([10e-6, -5e-6, 15e-6])
    assert angle_deg(fit(raw, field=STRENGTH).apply(raw), CIRCLE).max() < 0.1


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_the_offset_of_a_full_tumble(method):
    raw = distorted(TUMBLE, soft_iron=np.eye(3) if method == "sphere" else SOFT_IRON)
    assert np.linalg.norm(fit(raw, method).offset - HARD_IRON) < 0.005 * STRENGTH


def second_half(change):
    return np.concatenate([TUMBLE[:750], change(TUMBLE[750:])])


@pytest.mark.parametrize(
    ("fields", "method", "cause"),
    [
        (np.tile(FIELD, (500, 1)), "auto", "still"),
        (np.repeat(TUMBLE[::300], 200, axis=0), "auto", "too few poses"),
        (TUMBLE[:5], "auto", "too few samples"),
        (CIRCLE[:70], "auto", "hardly turned"),
        (CIRCLE, "ellipsoid", "does not determine offset z"),
        (second_half(lambda fields: 1.12 * fields), "auto", "field changed"),
        (second_half(lambda fields: fields + 1e-5), "auto", "field changed"),
        (second_half(lambda fields: fields + 5e-4), "auto", "field changed"),
        (TUMBLE, "tsdv", "Did you mean tsvd"),
    ],
)
def test_refusals_name_the_cause(fields, method, cause):
    with pytest.raises(LimbtrackError, match=cause):
        fit(distorted(fields), method)


@pytest.mark.parametrize("samples", [[], np.zeros((50, 3)), np.ones((50, 3)), np.ones((3, 50)), "text", None])
def test_what_is_no_recording_is_refused(samples):
    with pytest.raises(LimbtrackError):
        fit(samples)


def test_real_tumbles_agree_with_the_phones_own_estimate(data):
    for folder in (data / "mag_tumbles/android").iterdir():
        table = np.loadtxt(folder / "magnetometer.txt")
        first, second = np.array_split(table[:, 1:4], 2)
        result = fit(first)
        strengths = np.linalg.norm(result.apply(second), axis=1)
        assert strengths.std() / strengths.mean() < 0.016
        assert np.abs(result.offset - table[-1, 4:]).max() < 6


def test_real_recordings_from_two_days_are_a_changed_field(data):
    days = [np.loadtxt(data / f"mag_tumbles/android/calib_mag_Nexus5_d{day}/magnetometer.txt") for day in (1, 3)]
    with pytest.raises(LimbtrackError, match="field changed"):
        fit(np.concatenate(days)[:, 1:4])


def test_a_real_still_sensor_is_refused_at_any_length(data):
    still = planar_recording(data, "unmoved-with-x-pointing-forward-10min")
    for length in (12, 100, 10_000):
        with pytest.raises(LimbtrackError, match="still"):
            fit(still[:length])


def test_real_circles_improve_the_heading_that_the_full_sphere_gives(data):
    full = fit(planar_recording(data, "full-sphere"))
    for folder in (data / "mag_planar").glob("rotate-*"):
        raw = planar_recording(data, folder.name)
        result = fit(raw)
        assert f"offset {folder.name.split('-')[3]}" in result.undetermined
        assert heading_error_deg(result.apply(raw), full.apply(raw)) < heading_error_deg(raw, full.apply(raw)) / 3
