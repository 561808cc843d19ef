"""Whether the default filter's lead over VQF carries over: to changed trials, other sensors and held-out trials."""

import logging
from collections.abc import Sequence

import numpy as np

from imu_fusion import _orientation, estimate_orientation
from support.harness import Limits, print_table
from support.orientation_trials import Trial, arm_optical, broad, joint_rig, with_vqf
from support.orientation_variants import VARIANTS, slower

COLUMNS = ("", "trials", "eskf total", "VQF total", "eskf incl.", "VQF incl.", "losses over 1.5", "worst loss")
REFITTED = [
    *("gyr_moving_noise", "gyr_bias_walk_moving", "gyr_turn_noise", "gyr_scale", "acc_bias", "place_noise_moving"),
    *("place_walk_moving", "cruise_walk", "field_near", "field_far", "mag_offset", "jump_offset", "north_gate"),
    *("north_memory_s", "north_hold", "north_even"),
]


def summary(name: str, ours: np.ndarray, peer: np.ndarray, limits: Limits, limit: float) -> tuple[object, ...]:
    ratio, loss = ours.mean(axis=0) / peer.mean(axis=0), ours[:, 0] - peer[:, 0]
    limits.at_most(f"{name}: total / VQF's", ratio[0], limit)
    limits.at_most(f"{name}: inclination / VQF's", ratio[1], 1.0)
    means = np.stack([ours.mean(axis=0), peer.mean(axis=0)], axis=1).ravel().tolist()
    return (name, len(ours), *means, int((loss > 1.5).sum()), float(loss.max()))


def compare(name: str, trials: Sequence[Trial], limits: Limits) -> tuple[object, ...]:
    ours = [each.errors_deg(estimate_orientation(each.gyr, each.acc, each.mag, rate=each.rate)) for each in trials]
    return summary(name, np.array(ours), np.array([each.errors_deg(with_vqf(each)) for each in trials]), limits, 1.0)


def errors_with(values: dict[str, float], trials: Sequence[Trial]) -> np.ndarray:
    parameters, errors = _orientation.EskfParameters(), []
    for name, value in values.items():
        setattr(parameters, name, value)
    for trial in trials:
        assert trial.mag is not None
        result = _orientation.Eskf(parameters, 1 / trial.rate).update(
            np.array(0.0), trial.gyr, trial.acc, trial.mag, False
        )
        errors.append(trial.errors_deg(result[0], every=25))
    return np.array(errors)


def fit(trials: Sequence[Trial], rng: np.random.Generator) -> dict[str, float]:
    """Coordinate descent from values that are each three times too large or too small."""
    defaults = _orientation.EskfParameters()
    values = {name: getattr(defaults, name) * 3.0 ** rng.choice([-1, 1]) for name in REFITTED}
    best = np.log(errors_with(values, trials) + 0.2).mean()
    for factor in (3.0, 1.7):
        for name in REFITTED:
            for step in (factor, 1 / factor):
                tried = {**values, name: values[name] * step}
                if (cost := np.log(errors_with(tried, trials) + 0.2).mean()) < best:
                    values, best = tried, cost
                    break
    return values


def cross_validate(trials: list[Trial], limits: Limits) -> tuple[object, ...]:
    """Each half of the trials is scored with parameters fitted to the other half."""
    rng, halves = np.random.default_rng(0), (trials[::2], trials[1::2])
    fits = [fit(half, rng) for half in halves]
    print_table(
        "Fitted values", ("", "even trials", "odd trials"), [(n, *(f"{v[n]:.2g}" for v in fits)) for n in REFITTED]
    )
    ours = np.vstack([errors_with(fits[1], halves[0]), errors_with(fits[0], halves[1])])
    peer = np.array([trial.errors_deg(with_vqf(trial), every=25) for trial in halves[0] + halves[1]])
    print(f"The worst loss is on {(halves[0] + halves[1])[(ours - peer)[:, 0].argmax()].name}.")
    limits.at_most("held out: worst loss to VQF, degrees", (ours - peer).max(), 1.5)
    return summary("held out", ours, peer, limits, 0.8)


def main() -> None:
    logging.getLogger("limbtrack").setLevel(logging.ERROR)
    trials, limits, rng = broad(), Limits(), np.random.default_rng(2)
    print_table("BROAD, cross-validated (real), RMS degrees", COLUMNS, [cross_validate(trials, limits)])
    trials = [slower(trial, 3) for trial in trials]
    rows = [compare(name, [vary(trial, rng) for trial in trials], limits) for name, vary in VARIANTS.items()]
    print_table("BROAD with simulated changes, RMS degrees", COLUMNS, rows)
    rows = [compare("joint_rig", joint_rig(), limits), compare("arm_optical", arm_optical(), limits)]
    print_table(
        "Other sensors (real), RMS degrees; without a magnetometer the total is the heading's drift", COLUMNS, rows
    )
    limits.finish()


if __name__ == "__main__":
    main()
