"""The Movella DOT driver, through bleak's own client, against a model of the sensor's characteristics."""

import asyncio
import struct

import bleak
import numpy as np
import pytest
from bleak.backends.device import BLEDevice
from hypothesis import given
from hypothesis import strategies as st

from imu_drivers.protocols import dot
from support.live import Pace, Running, repeating

FIRST, SECOND = "00:00:00:00:00:01", "00:00:00:00:00:02"


class Dot:
    def __init__(self, control_bytes=32, keeps=lambda number: True):
        self.control = (b"\0\0\0\0\x0a\0\0\x03tag".ljust(24, b"\0") + b"\x1e").ljust(32, b"\0")[:control_bytes]
        self.in_range, self.keeps, self.pace, self.notify, self.on_loss = True, keeps, None, None, None

    def write(self, short, data):
        if short == "1002":
            assert data[0] == 0x10 and data[1:24] == self.control[1:24] and len(data) == 32 and not self.pace
            self.control = data
        else:
            assert short == "2001" and (data[0], data[2]) == (1, 20)
            self.pace = Pace(self.control[24] if len(self.control) == 32 else 60) if data[1] and self.notify else None

    def step(self):
        for number in pace.due() if (pace := self.pace) else ():
            values = (number, 2, 9.5, 90, -180, 45, 2048, -1024, 4096) if number else [0] * 9
            payload = struct.pack("<I6f3h6x", (2**32 - 100_000 + round(number * 1e6 / pace.rate_hz)) % 2**32, *values)
            if self.keeps(number):
                self.notify(bytearray(payload[: 20 if number == 5 else 40]))


@pytest.fixture
def air(monkeypatch):
    """The sensors that are switched on, by address."""
    sensors, searching = {}, []

    async def find(address, timeout, **options):
        assert not searching, "BlueZ allows one search at a time"
        searching.append(address)
        await asyncio.sleep(0.02)
        searching.clear()
        return BLEDevice(address, "Movella DOT", None) if address in sensors and sensors[address].in_range else None

    class Characteristic(bleak.BleakGATTCharacteristic):
        def __init__(self, uuid):
            assert uuid.startswith("1517") and uuid.endswith("-4947-11e9-8646-d663bd873d93")
            self.short = uuid[4:8]

    class Backend:
        get_characteristic = Characteristic

        def __init__(self, device, disconnected_callback, **options):
            self.sensor, self.services, self.is_connected = sensors[device.address], self, False
            self.sensor.on_loss = disconnected_callback

        async def connect(self, *_, **__):
            self.is_connected = True

        async def disconnect(self):
            self.is_connected = False

        async def read_gatt_char(self, characteristic, **_):
            assert characteristic.short == "1002"
            return bytearray(self.sensor.control)

        async def write_gatt_char(self, characteristic, data, response):
            if not self.sensor.in_range:
                raise bleak.exc.BleakError("Not connected")
            self.sensor.write(characteristic.short, bytes(data))

        async def start_notify(self, characteristic, callback, **_):
            assert characteristic.short == "2003"
            self.sensor.notify = callback

    monkeypatch.setattr(bleak.BleakScanner, "find_device_by_address", find)
    monkeypatch.setattr(bleak, "get_platform_client_backend_type", lambda: (Backend, "model"))
    with repeating(lambda: [sensor.step() for sensor in list(sensors.values())], 0.03):
        yield sensors


def test_each_dot_has_even_stamps_and_its_own_count_of_losses(air):
    air |= {FIRST: Dot(), SECOND: Dot(keeps=lambda number: number % 2 == 0)}
    with Running(trunk={"type": "dot", "address": FIRST}, right_hand={"type": "dot", "address": SECOND}) as run:
        run.wait_for(15, "right_hand")
        stamps, values = (part[:30] for part in run.wait_for(30))
        good, poor = run.health().values, run.health("right_hand").values
    assert values[0, 3] == 1 and np.allclose(values[:, [0, 1, 2, 4, 5]], (np.pi / 2, -np.pi, np.pi / 4, 2, 9.5))
    assert np.allclose(run.rows(part=3)[1] * 1e6, (25, -12.5, 50))
    assert np.allclose(np.diff(stamps), np.diff(values[:, 3]) * 1e9 / 60, rtol=0.03)
    assert (good["lost"], good["bad_frames"]) == (1, 1) and poor["loss_percent"] == pytest.approx(50, abs=3)
    assert air[FIRST].pace is None  # it was told to stop


def test_a_dot_that_leaves_the_range_comes_back(air):
    sensor = air[FIRST] = Dot()
    with Running(trunk={"type": "dot", "address": FIRST, "adapter": "hci1"}) as run:
        run.wait_for(5)
        sensor.in_range, sensor.pace = False, None
        sensor.on_loss()
        run.wait_to_say("it was not found")
        sensor.in_range = True
        assert np.diff(run.wait_for(len(run.rows()[0]) + 10)[0]).min() > 0.015e9
        assert run.health().values["reconnections"] == 1


def test_old_firmware_keeps_its_rate_and_says_so(air):
    air[FIRST] = Dot(control_bytes=16)
    with Running(trunk={"type": "dot", "address": FIRST, "rate": 30}) as run:
        assert np.diff(run.wait_for(4)[0])[0] == pytest.approx(1e9 / 60, rel=0.03)
        assert "only at 60 Hz" in run.health().message


@given(st.binary(max_size=70) | st.binary(min_size=34, max_size=40))
def test_any_payload_gives_finite_numbers_or_nothing(payload):
    sample = dot.parse(payload)
    valid = 34 <= len(payload) <= 40 and np.isfinite(np.frombuffer(payload[4:28], "<f4")).all()
    assert (sample is not None) == valid
    assert not valid or sample.acc == tuple(np.frombuffer(payload[4:16], "<f4"))
