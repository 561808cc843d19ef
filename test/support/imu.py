"""One ideal IMU in smooth motion, and the errors of an estimate of it. It shares no code with a filter."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.io
from scipy.spatial.transform import Rotation

UP = np.array([0.0, 0.0, 9.80665])
FIELD = np.array([0.0, 20e-6, -44e-6])


@dataclass(frozen=True)
class Imu:
    t: np.ndarray
    gyr: np.ndarray
    acc: np.ndarray
    mag: np.ndarray
    truth: Rotation
    rate: float

    def __getitem__(self, rows):
        mag = None if self.mag is None else self.mag[rows]
        return Imu(self.t[rows], self.gyr[rows], self.acc[rows], mag, self.truth[rows], self.rate)

    def having(self, **channels):
        return replace(self, **channels)

    def felt(self, world_vectors):
        """World vectors in the sensor's frame."""
        return self.truth.inv().apply(world_vectors)

    def during(self, start_s, end_s=np.inf):
        return (self.t >= start_s) & (self.t < end_s)

    def error_deg(self, quaternions):
        return np.degrees((Rotation.from_quat(quaternions) * self.truth.inv()).magnitude())

    def tilt_deg(self, quaternions):
        up = (Rotation.from_quat(quaternions) * self.truth.inv()).apply([0, 0, 1])
        return np.degrees(np.arccos(np.clip(up[:, 2], -1, 1)))


def moving(duration_s=30.0, rate=100.0, *, rest_s=3.0, vigour=1.0, pace=1.0, start=(0.3, -0.2, 1.0), seed=0):
    """Rest, then turns of about `vigour` rad and moves of 0.15 `vigour` m at 0.2-0.6 `pace` Hz. No seed, no noise."""
    t = np.arange(round(duration_s * rate)) / rate

    def waves(t, hertz):
        onset = np.clip(t - rest_s, 0, 1)
        envelope = vigour * onset**3 * (10 - 15 * onset + 6 * onset**2)
        return envelope[:, None] * np.sin(2 * np.pi * pace * np.outer(t - rest_s, hertz))

    def attitude(t):
        return Rotation.from_rotvec(start) * Rotation.from_rotvec(waves(t, [0.31, 0.43, 0.23]))

    def position(t):
        return 0.15 * waves(t, [0.53, 0.37, 0.61])

    middle, h = t - 0.5 / rate, 1e-3  # a reading describes the step that ends at its stamp
    force = (position(middle + h) - 2 * position(middle) + position(middle - h)) / h**2 + UP
    gyr = (attitude(t - 1 / rate).inv() * attitude(t)).as_rotvec() * rate
    acc, mag = attitude(middle).inv().apply(force), attitude(middle).inv().apply(FIELD)
    if seed is not None:
        noise = np.random.default_rng(seed).normal(size=(3, len(t), 3))
        gyr, acc, mag = gyr + 1e-4 * rate**0.5 * noise[0], acc + 2e-3 * rate**0.5 * noise[1], mag + 3e-7 * noise[2]
    return Imu(t, gyr, acc, mag, attitude(t), rate)


def resting(duration_s=5.0, rate=100.0, *, start=(0.0, 0.0, 0.0), seed=0):
    return moving(duration_s, rate, vigour=0.0, start=start, seed=seed)


def broad_trial(data, number):
    """A real trial, and the rows that are scored."""
    file = scipy.io.loadmat(next((data / "broad").glob(f"{number:02}_*.mat")))
    q, rate = file["opt_quat"][:, [1, 2, 3, 0]].astype(float), file["sampling_rate"].item()
    seen = np.isfinite(q).all(axis=1)
    truth = Rotation.from_quat(np.where(seen[:, None], q, [0, 0, 0, 1]))
    readings = (file[f"imu_{name}"].astype(float) for name in ("gyr", "acc", "mag"))
    return Imu(np.arange(len(q)) / rate, *readings, truth, rate), seen & (file["movement"].ravel() > 0)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
