"""From a user's file through `calibrate` to `orient`."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from limb_core import load_calibration
from support.calibrating import FIELD, SOFT_IRON, distorted, ideal, posing, spinning, swaying, write_csv

SWAPPED = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1.0]])


def write_counts(path, true, prefix=""):
    rng = np.random.default_rng(0)
    channels = {
        "gyr": true.gyr * [950, 930, 900] + 32700 + rng.normal(0, 1, true.gyr.shape),
        "acc": true.acc @ SOFT_IRON * 417 + 32900 + rng.normal(0, 3, true.acc.shape),
        "mag": distorted(true.mag @ SWAPPED) / 0.15e-6,
    }
    return write_csv(path, true.t, **{prefix + name: values.round() for name, values in channels.items()})


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings")
    motions = {"mag": ideal(swaying), "imu": ideal(*posing(14)), "noise": ideal(lambda t: spinning(0 * t))}
    return {name: write_counts(folder / f"{name}.csv", true) for name, true in motions.items()}


def test_raw_counts_become_true_orientations_in_any_order_of_commands(cli, files, tmp_path):
    for name, order in (("a", ["mag", "imu", "noise"]), ("b", ["imu", "mag", "noise", "mag"])):
        for kind in order:
            outcome = cli("calibrate", kind, files[kind], "-o", tmp_path / f"{name}.yaml", "--no-report")
            assert outcome.out.startswith(("imu: good.", "imu: fair.")), outcome.err
    assert (tmp_path / "a.yaml").read_text() == (tmp_path / "b.yaml").read_text()
    assert load_calibration(tmp_path / "a.yaml").sensors["imu"].noise.acc_density == pytest.approx(1e-3, rel=0.1)

    attitudes, seconds = posing(6, seed=5)
    use = write_counts(tmp_path / "use.csv", ideal(attitudes, seconds), "left_hand__")
    assert cli("orient", use, "--calibration", tmp_path / "a.yaml", "-o", tmp_path / "q.csv").status == 0
    table = np.loadtxt(tmp_path / "q.csv", delimiter=",", skiprows=1)
    errors = (Rotation.from_quat(table[:, 1:]) * attitudes(table[:, 0]).inv()).magnitude()
    assert np.degrees(np.median(errors)) < 1


def test_a_calibration_keeps_the_unit_that_was_inferred_for_it(cli, tmp_path):
    """In gauss, these samples are near the size at which a file is taken to be in units of the Earth's field."""
    offset, tumble, level = np.array([0, 0, -0.3]), ideal(swaying), ideal(lambda t: spinning(0 * t), 3)
    write_csv(tmp_path / "tumble.csv", tumble.t, mag=tumble.mag * 1e4 + offset + [0.2, 0, 0])
    write_csv(tmp_path / "use.csv", level.t, gyr=level.gyr, acc=level.acc, mag=level.mag * 1e4 + offset + [0.2, 0, 0])
    cli("calibrate", "mag", tmp_path / "tumble.csv", "-o", tmp_path / "cal.yaml", "--no-report")
    cli("orient", tmp_path / "use.csv", "--calibration", tmp_path / "cal.yaml", "-o", tmp_path / "q.csv")
    last = np.loadtxt(tmp_path / "q.csv", delimiter=",", skiprows=1)[-1]
    assert np.degrees(Rotation.from_quat(last[1:]).magnitude()) < 0.5


def test_a_calibration_of_other_sensors_is_warned_of(cli, tmp_path):
    true = ideal(swaying)
    write_csv(tmp_path / "tumble.csv", true.t, mag=distorted(true.mag))
    write_csv(tmp_path / "use.csv", true.t, trunk__gyr=true.gyr, trunk__acc=true.acc)
    cli(
        "calibrate", "mag", tmp_path / "tumble.csv", "-o", tmp_path / "cal.yaml", "--sensor", "left_hand", "--no-report"
    )
    outcome = cli("orient", tmp_path / "use.csv", "--calibration", tmp_path / "cal.yaml", "-o", tmp_path / "q.csv")
    assert "not applied: it names left_hand" in outcome.err


def test_one_circle_is_refused_with_its_coverage_unless_it_is_asked_for(cli, tmp_path):
    flat, cal = ideal(spinning), tmp_path / "cal.yaml"
    circle = write_csv(tmp_path / "circle.csv", flat.t, mag=distorted(flat.mag))
    cal.write_text("version: 1  # earlier\n")
    assert "--restricted" in cli("calibrate", "mag", circle, "-o", cal).refusal()
    assert cal.read_text() == "version: 1  # earlier\n"
    assert "Coverage" in (tmp_path / "cal_mag_refused.html").read_text()
    outcome = cli("calibrate", "mag", circle, "-o", cal, "--restricted")
    assert "imu: fair." in outcome.out
    assert "offset z" in load_calibration(cal).sensors["imu"].mag.verdict.undetermined


@pytest.mark.parametrize(
    ("kind", "recording", "options", "cause"),
    [
        ("mag", "noise", [], "still"),
        ("imu", "noise", [], "too few poses"),
        ("noise", "noise", [], "raw counts"),
        ("array", "mag", [], "two magnetometers"),
        ("mag", "mag", ["--sensor", "a", "--sensor", "b"], "no sensor a"),
        ("mag", "mag", ["--field", "0"], "between 1 and"),
        ("imu", "imu", ["--gravity", "1"], "9.7 and 9.9"),
    ],
)
def test_a_refusal_writes_no_calibration(cli, files, tmp_path, kind, recording, options, cause):
    assert cause in cli("calibrate", kind, files[recording], "-o", tmp_path / "cal.yaml", *options).refusal()
    assert not (tmp_path / "cal.yaml").exists()


def test_an_output_that_is_no_calibration_is_not_replaced(cli, files):
    before = files["imu"].read_bytes()
    cli("calibrate", "mag", files["mag"], "-o", files["imu"]).refusal()
    cli("calibrate", "imu", files["imu"], "-o", files["imu"].with_name("c.yaml"), "--report", files["imu"]).refusal()
    assert files["imu"].read_bytes() == before


def test_each_command_reports_and_leaves_the_other_parts(cli, files, tmp_path):
    true, cal = ideal(swaying), tmp_path / "cal.yaml"
    pair = write_csv(tmp_path / "pair.csv", true.t, a__mag=distorted(true.mag), b__mag=true.mag @ SWAPPED)
    assert "array: good." in cli("calibrate", "array", pair, "-o", cal, "--field", 50).out
    array = load_calibration(cal).sensors
    assert np.linalg.norm(array["b"].mag.apply(FIELD)) == pytest.approx(50e-6, rel=1e-3)
    for kind, shown in (("imu", "after each turn"), ("noise", "Allan deviation")):
        assert cli("calibrate", kind, files[kind], "-o", cal, "--sensor", "a").status == 0
        assert shown in (tmp_path / f"cal_{kind}.html").read_text()
    assert "difference from a" in (tmp_path / "cal_array.html").read_text()
    after = load_calibration(cal).sensors
    assert (after["a"].mag, after["b"]) == (array["a"].mag, array["b"])
