"""The `driver` key of the rig, and how sensors are grouped into processes."""

import re

import pytest

from imu_drivers.links import links_of
from limb_core import LimbtrackError, load_rig
from limb_core.segments import SEGMENTS


@pytest.fixture
def rig(tmp_path):
    def write(*drivers):
        lines = (f"  {segment}:\n    driver: {driver}\n" for segment, driver in zip(SEGMENTS, drivers, strict=False))
        (tmp_path / "rig.yaml").write_text("version: 1\nsensors:\n" + "".join(lines))
        return load_rig(tmp_path / "rig.yaml")

    return write


def test_sensors_are_grouped_by_what_they_share(rig):
    links = links_of(
        rig(
            "{Type: MPU-9250, channel: 0}",
            "{type: icm20602, magnetometer: {channel: 1, axes: [-Y, x, z]}}",
            "{type: icm20602, chip_select: 1}",
            "{type: hub, udp: 5005}",
            "{type: hub, udp: '127.0.0.1:5005', sensor: 1}",
            "{type: dot, address: 'd4:22:cd:00:00:01'}",
            "{type: xsens, port: /dev/tty-a, id: 00300012, configure: no}",
            "{type: witmotion, port: /dev/tty.a}",
            "",
        )
    )
    assert [[SEGMENTS.index(segment) for segment in link] for link in links.values()] == [
        [0, 1],
        [2],
        [3, 4],
        [5],
        [6],
        [7],
    ]
    assert list(links)[:5] == ["i2c_1", "spi_0", "udp_127_0_0_1_5005", "ble", "tty_a"]
    assert all(re.fullmatch(r"\w+", name) for name in links)


@pytest.mark.parametrize(
    ("driver", "words"),
    [
        ("xsens", ": keys are needed"),
        ("{port: /dev/a}", ".type: this key is needed"),
        ("{type: xsense, port: /dev/a}", ".type: there is no driver xsense. Did you mean xsens?"),
        ("{type: xsens}", ".port: this key is needed"),
        ("{type: xsens, prot: /dev/a}", ".prot: unknown key. Did you mean port?"),
        ("{type: xsens, port: /dev/a, channel: 1}", ".channel: the driver xsens has no such key"),
        ("{type: xsens, port: /dev/a, baud: fast}", ".baud: "),
        ("{type: xsens, port: /dev/a, id: left}", ".id: "),
        ("{type: mpu9250, address: 68}", ".address: an address from 0x68 to 0x69"),
        ("{type: mpu9250, gyr_range: 300}", ".gyr_range: it should be 250, 500, 1000 or 2000"),
        ("{type: mpu9250, rate: 8000}", ".rate: "),
        ("{type: mpu9250, channel: 8}", ".channel: "),
        ("{type: mpu9250, mux: 0x71}", ": with `mux`, the key `channel`"),
        ("{type: icm20602, magnetometer: {bus: 1}}", ".magnetometer.axes: this key is needed"),
        ("{type: icm20602, magnetometer: {axes: [x, x, z]}}", ".magnetometer.axes: each of x, y and z"),
        ("{type: dot, address: 0x68}", ".address: a Bluetooth address"),
        ("{type: dot, address: '00:00:00:00:00:01', rate: 120}", ".rate: "),
        ("{type: hub}", ": a hub needs exactly one of the keys port, udp"),
        ("{type: hub, udp: 70000}", ".udp: a port lies between"),
        ("{type: hub, tcp: harness.local}", ".tcp: write it as PORT or HOST:PORT"),
    ],
)
def test_an_invalid_setting_gives_one_line_that_names_its_key(rig, driver, words):
    with pytest.raises(LimbtrackError) as refusal:
        rig(driver)
    assert f"rig.yaml: sensors.trunk.driver{words}" in str(refusal.value) and "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("first", "second", "key"),
    [
        ("{type: hub, udp: 5005}", "{type: hub, udp: 5005}", "sensor"),
        ("{type: hub, port: a}", "{type: hub, port: a, sensor: 1, baud: 9600}", "baud"),
        ("{type: hub, port: a}", "{type: xsens, port: a}", "port"),
        ("{type: xsens, port: a}", "{type: xsens, port: a, id: 1}", "id"),
        ("{type: witmotion, port: a}", "{type: witmotion, port: a}", "port"),
        ("{type: mpu9250}", "{type: icm20948, channel: 2}", "channel"),
        ("{type: icm20602}", "{type: icm20602}", "chip_select"),
        ("{type: dot, address: '00:00:00:00:00:0a'}", "{type: dot, address: '00:00:00:00:00:0A'}", "address"),
    ],
)
def test_sensors_that_clash_are_refused(rig, first, second, key):
    with pytest.raises(LimbtrackError, match=f"trunk and right_upper_arm .*`{key}`"):
        links_of(rig(first, second))
