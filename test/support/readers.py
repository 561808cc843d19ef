"""Small recordings for the readers' tests, with values that follow from geometry."""

import struct
from itertools import pairwise

import numpy as np
from scipy.spatial.transform import Rotation

G = 9.80665
PLAIN = "t,gyr_x,gyr_y,gyr_z,acc_x,acc_y,acc_z,mag_x,mag_y,mag_z"


def rocking(rows=400, rate=100.0):
    """Times, gyr, acc and mag of a sensor that rocks about a tilted axis."""
    t = np.arange(rows) / rate
    axis = np.array([0.6, 0.64, 0.48])
    sensor_from_world = Rotation.from_rotvec(np.outer(np.sin(2 * t), axis)).inv()
    gyr = np.outer(2 * np.cos(2 * t), axis)
    return t, gyr, sensor_from_world.apply([0, 0, G]), sensor_from_world.apply([0, 20e-6, -44e-6])


def table(heading, *columns, delimiter=",", number="%.10g"):
    """A table's text. A column is an array of numbers, or a list of strings."""
    cells = [
        column
        if isinstance(column, list)
        else [delimiter.join(number % x for x in np.atleast_1d(row)) for row in column]
        for column in columns
    ]
    return "".join(f"{line}\n" for line in [*heading.splitlines(), *map(delimiter.join, zip(*cells, strict=True))])


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def only(recording):
    (sensor,) = recording.sensors.values()
    return sensor


def assert_motion(sensor, t, gyr, acc, mag=None, tolerance=1e-6):
    np.testing.assert_allclose(sensor.t, t, atol=1e-6, rtol=0)
    np.testing.assert_allclose(sensor.gyr, gyr, atol=tolerance)
    np.testing.assert_allclose(sensor.acc, acc, atol=10 * tolerance)
    if mag is not None:
        np.testing.assert_allclose(sensor.mag, mag, atol=1e-5 * tolerance)


def xbus_frame(message, payload, bus=0xFF):
    length = bytes([len(payload)]) if len(payload) < 255 else b"\xff" + struct.pack(">H", len(payload))
    body = bytes([bus, message]) + length + payload
    return b"\xfa" + body + bytes([(256 - sum(body)) % 256])


def xbus_item(identifier, layout, *values):
    return struct.pack(f">HB{layout}", identifier, struct.calcsize(f">{layout}"), *values)


def xbus_configuration(rate, devices):
    """The reply to ReqConfiguration, for (id, mode, settings) of each device."""
    head = struct.pack(">IHH88xH", 0x120000, round(115200 / rate), 0, len(devices))
    entries = (struct.pack(">IHHI8x", device, 0, mode, settings) for device, mode, settings in devices)
    return xbus_frame(0x0D, head + b"".join(entries))


def witmotion_frame(kind, layout, *values):
    body = struct.pack(f"<BB{layout}", 0x55, kind, *values)
    return body + bytes([sum(body) % 256])


def in_pieces(content, cuts):
    bounds = [0, *sorted(cut % (len(content) + 1) for cut in cuts), len(content)]
    return [content[start:end] for start, end in pairwise(bounds)]
