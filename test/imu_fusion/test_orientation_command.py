"""`limbtrack orient`."""

import numpy as np
import pandas as pd
import pytest

from imu_fusion import estimate_orientation
from support.imu import UP, moving

IMU = moving(12)


def write_csv(path, imu=IMU, prefixes=("",), start_s=50.0):
    columns = {"t": start_s + imu.t}
    for prefix in prefixes:
        for name in ("gyr", "acc", "mag"):
            if (values := getattr(imu, name)) is not None:
                columns |= {f"{prefix}{name}_{axis}": values[:, index] for index, axis in enumerate("xyz")}
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ([], {}),
        (["--offline"], {"offline": True}),
        (["--method", "ekf2"], {"method": "ekf2"}),
        (["--no-mag"], {"mag": None}),
    ],
)
def test_the_table_keeps_the_stamps_and_equals_the_function(cli, tmp_path, words, options):
    outcome = cli("orient", write_csv(tmp_path / "in.csv"), *words, "-o", tmp_path / "out.csv")
    assert (outcome.status, outcome.err) == (0, "")
    table = pd.read_csv(tmp_path / "out.csv")
    assert list(table) == ["t", "qx", "qy", "qz", "qw"]
    assert np.allclose(table.t, 50 + IMU.t, rtol=0, atol=1e-9)
    expected = estimate_orientation(IMU.gyr, IMU.acc, **{"mag": IMU.mag, **options}, rate=100)
    assert np.allclose(table.to_numpy()[:, 1:], expected, atol=1e-5)


def test_several_sensors_get_prefixes(cli, tmp_path):
    cli("orient", write_csv(tmp_path / "in.csv", prefixes=("a.", "b.")), "-o", tmp_path / "out.csv")
    assert list(pd.read_csv(tmp_path / "out.csv")) == ["t", *(f"{name}.q{axis}" for name in "ab" for axis in "xyzw")]


def test_the_calibration_is_applied_once(cli, tmp_path):
    (tmp_path / "cal.yaml").write_text(
        "version: 1\nsensors:\n  imu:\n    acc: {matrix: [[1, 0, 0], [0, 1, 0], [0, 0, 1]], offset: [1.5, 0, 0]}\n"
    )
    recording = write_csv(tmp_path / "in.csv", IMU.having(acc=IMU.acc + np.array([1.5, 0, 0])))
    cli("orient", recording, "--calibration", tmp_path / "cal.yaml", "-o", tmp_path / "out.csv")
    assert IMU.tilt_deg(pd.read_csv(tmp_path / "out.csv").to_numpy()[:, 1:])[100:].max() < 0.5


def test_what_was_ignored_is_said(cli, tmp_path):
    imu = IMU.having(mag=None)[~IMU.during(5, 5.2)]
    outcome = cli("orient", write_csv(tmp_path / "in.csv", imu), "-o", tmp_path / "out.csv")
    assert "no magnetometer" in outcome.err
    assert "samples were lost" in outcome.err
    assert len(pd.read_csv(tmp_path / "out.csv")) == len(imu.t)


@pytest.mark.parametrize("kind", ["repeats", "looped", "jitter"])
def test_untidy_stamps_still_give_a_row_for_each_sample(cli, tmp_path, kind):
    imu = IMU[np.tile(np.arange(600), 2)] if kind == "looped" else IMU
    jitter = np.random.default_rng(0).uniform(0, 0.008, len(imu.t))
    t = {"repeats": np.floor(imu.t * 50 + 1e-6) / 50, "looped": imu.t, "jitter": imu.t + jitter}[kind]
    cli("orient", write_csv(tmp_path / "in.csv", imu.having(t=t)), "-o", tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv").to_numpy()
    assert len(table) == len(t)
    assert np.percentile(imu.error_deg(table[:, 1:]), 95) < 3


@pytest.mark.parametrize(
    ("imu", "words", "cause"),
    [(IMU.having(acc=IMU.acc - IMU.felt(UP)), [], "gravity"), (IMU, ["--method", "kalman"], "eskf")],
)
def test_a_refusal_leaves_the_earlier_output(cli, tmp_path, imu, words, cause):
    (tmp_path / "out.csv").write_text("earlier")
    assert (
        cause in cli("orient", write_csv(tmp_path / "in.csv", imu[:250]), *words, "-o", tmp_path / "out.csv").refusal()
    )
    assert (tmp_path / "out.csv").read_text() == "earlier"


def test_the_recording_is_not_overwritten(cli, tmp_path):
    recording = write_csv(tmp_path / "in.csv")
    assert "the recording itself" in cli("orient", recording, "-o", recording).refusal()
