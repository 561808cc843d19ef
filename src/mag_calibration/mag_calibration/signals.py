"""Readings over time: their clock, their integrals, and the ways in which three axes can be wired."""

from dataclasses import dataclass
from itertools import permutations, product

import numpy as np

from limb_core.arrays import Array
from mag_calibration.robust import Mask, running_mean

#: The 24 rotations that take axes to axes, the identity first. With their negatives they are all wirings.
AXIS_TURNS = np.array(
    [
        matrix
        for order, signs in product(permutations(range(3)), product((1.0, -1.0), repeat=3))
        if np.linalg.det(matrix := np.eye(3)[list(order)] * np.array(signs)[:, None]) > 0
    ]
)


def nearest_wiring(matrix: Array) -> Array:
    """The signed permutation that is nearest to a matrix."""
    wirings = np.concatenate([AXIS_TURNS, -AXIS_TURNS])
    return np.asarray(wirings[np.argmax(np.einsum("kij,ij->k", wirings, matrix))])


def wiring_text(matrix: Array) -> str:
    """Which raw axis becomes x, y and z, such as `y, x, -z`."""
    return ", ".join("-" * int(row.sum() < 0) + "xyz"[np.argmax(np.abs(row))] for row in nearest_wiring(matrix))


def even_clock(t: Array) -> Array:
    """Rising stamps. Those that came in bursts are spread evenly, and a step back counts as a gap of a second."""
    steps = np.diff(t)
    steps = np.where(steps < -0.2, 1.0, steps)
    usual = steps[steps < max(0.1, 3 * float(np.median(steps)))] if len(steps) else steps
    if len(usual) > 50 and np.mean(usual < 0.5 * np.median(running_mean(usual, 25))) > 0.05:
        gaps = steps > max(0.15, 3 * float(np.quantile(steps, 0.99)))
        steps = np.where(gaps, steps, running_mean(np.where(gaps, usual.mean(), steps), 201))
    return np.asarray(t[:1].sum() + np.append(0.0, np.cumsum(steps.clip(1e-9)))[: len(t)])


@dataclass(frozen=True)
class Signal:
    """Whole readings on a rising clock."""

    t: Array  # (N,) s
    values: Array  # (N, k)

    @staticmethod
    def of(t: Array | None, values: Array | None, kept: Mask | None = None) -> "Signal | None":
        """The rows that are finite and kept, or None if there are hardly any."""
        if t is None or values is None:
            return None
        rows = np.isfinite(values).all(axis=1) & (True if kept is None else kept)
        return Signal(even_clock(t)[rows], values[rows]) if rows.sum() >= 10 else None

    @property
    def step_s(self) -> float:
        """The usual time between readings."""
        return float(np.median(np.diff(self.t)))

    def at(self, t: Array) -> Array:
        """The readings at other times, by linear interpolation."""
        return np.stack([np.interp(t, self.t, column) for column in self.values.T], axis=-1)

    def integral(self) -> "Signal":
        """The integral since the first reading, by trapezoids."""
        parts = (self.values[1:] + self.values[:-1]) * np.diff(self.t)[:, None] / 2
        return Signal(self.t, np.cumsum(np.concatenate([parts[:1] * 0, parts]), axis=0))

    def between(self, start: Array, end: Array) -> Array:
        """By how much the readings change from each start to its end."""
        return self.at(end) - self.at(start)

    def covers(self, start: Array, end: Array) -> Mask:
        """Which stretches lie within the readings and hold no gap."""
        gaps = np.append(0, np.cumsum(np.diff(self.t) > max(0.06, 4.5 * self.step_s)))
        first, last = np.searchsorted(self.t, start, "right") - 1, np.searchsorted(self.t, end)
        inside = (first >= 0) & (last < len(self.t))
        return np.asarray(inside & (gaps[first] == gaps[last.clip(max=len(self.t) - 1)]))
