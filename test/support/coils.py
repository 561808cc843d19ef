"""A small second simulator for the coils: free movement with no joint, and fields by Biot and Savart's law."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from imu_fusion.coil import create_tracker
from limb_core import Block, Calibration, Rig, Setup
from limb_core.rig.coil import Coil

NAMES = ("trunk", "right_upper_arm")
EARTH = np.array([0, 20e-6, -44e-6])


def loop_fields(coil, offsets):
    """(N, coils, 3) T at the stated current, along the coils' axes."""
    angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]) * coil.diameter / 2
    fields = []
    for axis in range(3):
        wire = np.roll(ring, axis + 1, axis=1)
        along = np.cross(np.eye(3)[axis], wire) * 2 * np.pi / len(angles)
        apart = offsets[:, None] - wire
        fields.append((np.cross(along, apart) / np.linalg.norm(apart, axis=2, keepdims=True) ** 3).sum(1))
    return 1e-7 * coil.turns * coil.current * np.stack(fields, 1)


@dataclass(frozen=True)
class Trial:
    """A sensor that wanders around a place near a source that wanders too."""

    coil: Coil = Coil()  # noqa: RUF009
    seconds: float = 15.0
    rate: float = 120.0
    seed: int = 0
    place: tuple = (0.1, -0.2, 0.2)
    reach: float = 0.04
    pace: float = 1.0
    excursion: float = 0.0  # how many times further the sensor is in the middle of the trial
    noise: float = 15e-9
    inertial_noise: float = 1.0
    first: float = 0.213
    period: float | None = None  # the true one, if the rig is wrong
    rise: float = 0.0
    averaging: bool = False  # a field sample is the mean over its period
    gyr_lag: float = 0.0  # in samples
    gains: tuple = (1.0, 1.0, 1.0)
    source_field: str = "bursts"  # or clipped, earth, none
    off: tuple = (0.0, 0.0)
    metal: tuple = (0.0, 0.0)
    hint: float | None = 1.0  # times the true direction at the start

    def _waves(self, purpose, size):
        rng = np.random.default_rng([self.seed, purpose])
        speed, phase = rng.uniform(0.4, 1.8, (2, 3)) * self.pace, rng.uniform(0, 7, (2, 3))
        return lambda t: size * np.sin(t[:, None, None] * speed + phase).sum(1)

    def source(self, t):
        base = Rotation.random(random_state=self.seed)
        return self._waves(1, 0.02)(t), Rotation.from_rotvec(self._waves(2, 0.1)(t)) * base

    def relative(self, t):
        further = 1 + self.excursion * np.sin(np.pi * t / self.seconds)[:, None] ** 6
        turn = Rotation.from_rotvec(self._waves(4, 0.4)(t)) * Rotation.random(random_state=self.seed + 99)
        return further * self.place + self._waves(3, self.reach)(t), turn

    def sensor(self, t):
        (origin, axes), (offset, turn) = self.source(t), self.relative(t)
        return origin + axes.apply(offset), axes * turn

    def currents(self, t):
        """(N, 3) as shares. After a pause the bursts have another phase."""
        times = t[:, None] + (np.linspace(-0.5, 0.5, 41) / self.rate if self.averaging else 0)
        first = np.where((times > self.off[1]) & (self.off[1] > 0), self.off[1] + 0.137, self.first)
        since = ((times - first) % (self.period or self.coil.period_s))[..., None]
        steps = 1 - np.exp(-np.maximum(since - np.arange(4) * self.coil.burst_s / 3, 0) / max(self.rise, 1e-9))
        return (-np.diff(steps) * ((times < self.off[0]) | (times >= self.off[1]))[..., None]).mean(1) * self.gains

    def _bursts(self, t, position):
        """Along the source's axes."""
        currents, axes = self.currents(t), Rotation.from_quat(self.coil.orientation)
        on, field = currents.any(axis=1), np.zeros((len(t), 3))
        if on.any():
            fields = loop_fields(self.coil, axes.inv().apply(position[on] - self.coil.position))
            field[on] = axes.apply(np.einsum("nc,nci->ni", currents[on], fields))
        return field

    def _read(self, t, motion, bursts, rng):
        def turn(at):
            return motion(at)[1]

        step, lagging = 1e-3, t - self.gyr_lag / self.rate
        gyr = (turn(lagging - step).inv() * turn(lagging + step)).as_rotvec() / (2 * step)
        acceleration = (motion(t + step)[0] - 2 * motion(t)[0] + motion(t - step)[0]) / step**2
        acc = turn(t).inv().apply(acceleration + np.array([0, 0, 9.81]))
        mag = turn(t).inv().apply(EARTH + self.source(t)[1].apply(bursts))
        white = self.inertial_noise * np.sqrt(self.rate)
        errors = ((gyr, 0.003, 1.5e-4 * white), (acc, 0.03, 1e-3 * white), (mag, 2e-7, self.noise))
        return [true + rng.normal(0, bias, 3) + rng.normal(0, noise, true.shape) for true, bias, noise in errors]

    def block(self):
        t, rng = np.arange(round(self.seconds * self.rate)) / self.rate, np.random.default_rng(self.seed)
        at_sensor = self._bursts(t, self.relative(t)[0])
        near_metal = (t > self.metal[0]) & (t < self.metal[1])
        at_sensor[near_metal] *= [1.4, 0.8, 0.9]
        at_source = self._bursts(t, np.zeros((len(t), 3))) * (self.source_field in ("bursts", "clipped"))
        source, sensor = self._read(t, self.source, at_source, rng), self._read(t, self.sensor, at_sensor, rng)
        limit = {"clipped": 75e-6, "none": np.nan}.get(self.source_field, 1.0)
        source[2] = np.minimum(np.maximum(source[2], -limit), limit)
        return Block(NAMES, t, *(np.stack(pair, 1) for pair in zip(source, sensor, strict=True)))

    def rig(self):
        start = self.relative(np.zeros(1))[0][0] - self.coil.position
        hint = self.hint and tuple((self.hint * start).tolist())
        return Rig(version=1, coil=self.coil.model_copy(update={"hemisphere": hint}))

    def tracker(self, method="default", coil_calibration=None):
        return create_tracker(Setup(NAMES, self.rig(), Calibration(version=1, coil=coil_calibration), method))

    def track(self, method="default", offline=False):
        tracker = self.tracker(method)
        return tracker.smooth(self.block()) if offline else tracker.update(self.block())

    def errors(self, tracks):
        """Millimetres and degrees in each row."""
        position, turn = self.relative(tracks.t)
        angle = (turn.inv() * Rotation.from_quat(tracks.pose[:, 0, 3:])).magnitude()
        return 1e3 * np.linalg.norm(tracks.pose[:, 0, :3] - position, axis=1), np.degrees(angle)

    def rms(self, tracks, since=3.0):
        return [float(np.sqrt(np.mean(error[tracks.t >= since] ** 2))) for error in self.errors(tracks)]

    def but(self, **changes):
        return replace(self, **changes)
