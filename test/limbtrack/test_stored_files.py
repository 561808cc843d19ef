"""Files as each release wrote them still open, whole. A new format version adds a folder to test/stored."""

from pathlib import Path

import numpy as np
import pytest
import yaml

from imu_drivers import read_recording
from limb_core import load_calibration, load_rig

VERSIONS = sorted((Path(__file__).parents[1] / "stored").iterdir())
pytestmark = pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)


def leaves(value, place=()):
    if not isinstance(value, dict | list):
        return {place: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {at: leaf for key, item in items for at, leaf in leaves(item, (*place, key)).items()}


@pytest.mark.parametrize(("name", "load"), [("rig.yaml", load_rig), ("calibration.yaml", load_calibration)])
def test_every_stored_value_is_read(folder, name, load):
    stored = leaves(yaml.safe_load((folder / name).read_text()))
    read = leaves(load(folder / name).model_dump(mode="json"))
    assert {place: read.get(place) for place in stored} == stored


@pytest.mark.parametrize("name", ["recording.csv", "bag"])
def test_every_stored_sample_is_read(folder, name):
    table = np.genfromtxt(folder / "recording.csv", delimiter=",", names=True, deletechars="")
    sensors = read_recording(folder / name).sensors
    assert set(sensors) == {column.split(".")[0] for column in table.dtype.names[1:]}
    for sensor, data in sensors.items():
        np.testing.assert_allclose(data.t, table["t"], atol=1e-9)
        for channel in ("gyr", "acc", "mag"):
            stored = np.column_stack([table[f"{sensor}.{channel}_{axis}"] for axis in "xyz"])
            np.testing.assert_allclose(getattr(data, channel), stored)


def test_a_stored_calibration_still_tracks(folder, cli, tmp_path):
    outcome = cli("track", folder / "bag", "--calibration", folder / "calibration.yaml", "-o", tmp_path / "out")
    assert outcome.status == 0, outcome.err
    assert "right_shoulder_flexion_deg" in (tmp_path / "out" / "joints.csv").read_text()
