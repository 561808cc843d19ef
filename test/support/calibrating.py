"""Made-up sensors with known errors, for the calibration tests. They share no code with mag_calibration."""

import numpy as np
from scipy.spatial.transform import Rotation

from limb_core import SensorData

FIELD = np.array([0.0, 20.0, -44.0]) * 1e-6  # east, north, up
UP = np.array([0.0, 0.0, 9.80665])
SOFT_IRON = np.array([[1.10, 0.04, -0.03], [0.04, 0.93, 0.05], [-0.03, 0.05, 0.99]])
HARD_IRON = np.array([250.0, -310.0, 270.0]) * 1e-6  # ten times the field


def angle_deg(a, b):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), np.sum(a * b, axis=-1)))


def swaying(t, size=1.4):
    """Attitudes that cover the sphere, or with a small size only a part of it."""
    waves = np.sin(t[:, None, None] * np.array([[0.9, 0.53, 0.31], [0.37, 1.13, 0.71]]) + [0.0, 1.0, 2.0])
    return Rotation.from_rotvec(size * waves.sum(axis=1))


def spinning(t):
    """Flat on a table."""
    return Rotation.from_rotvec(np.outer(0.5 * t, [0, 0, 1]))


def ideal(attitudes, seconds=30.0, rate=50.0):
    """What a perfect sensor reads, for a function from times to world_from_sensor."""
    t = np.arange(0, seconds, 1 / rate)
    gyr = (attitudes(t - 0.5 / rate).inv() * attitudes(t + 0.5 / rate)).as_rotvec() * rate
    return SensorData(t, gyr, attitudes(t).inv().apply(UP), t, attitudes(t).inv().apply(FIELD))


def distorted(fields, noise=0.2e-6, seed=0, soft_iron=SOFT_IRON):
    return fields @ soft_iron.T + HARD_IRON + np.random.default_rng(seed).normal(0, noise, fields.shape)


def posing(count, seed=0):
    """Attitudes that rest for 2 s and turn for 1 s, and the length of that session."""
    poses = Rotation.random(count + 1, random_state=seed)
    turns = (poses[:-1].inv() * poses[1:]).as_rotvec()

    def attitudes(t):
        index = (t // 3).astype(int).clip(0, count - 1)
        progress = (t - 3 * index - 2).clip(0, 1)
        return poses[index] * Rotation.from_rotvec(turns[index] * np.sin(np.pi / 2 * progress[:, None]) ** 2)

    return attitudes, 3 * count - 1


def write_csv(path, t, **channels):
    """A plain CSV. A channel is `mag`, or `a__mag` for that of the sensor a."""
    names = [f"{name.replace('__', '.')}_{axis}" for name in channels for axis in "xyz"]
    table = np.column_stack([t, *channels.values()])
    np.savetxt(path, table, fmt="%.9g", delimiter=",", header=",".join(["t", *names]), comments="")
    return path


def planar_recording(data, name):
    """Of mag_planar: the magnetometer's samples in gauss."""
    import h5py

    with h5py.File(data / "mag_planar" / name / "hmc5883l_compass.mat") as file:
        return next(np.array(array)[1:].T for key, array in file.items() if key[0] != "#")
