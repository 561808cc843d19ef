"""The default filter beside VQF on the real BROAD trials: accuracy, honesty of the covariance, time and memory."""

import logging
import multiprocessing
import resource
import time
from collections.abc import Callable

import numpy as np
import vqf
from scipy.spatial.transform import Rotation

from imu_fusion import OrientationFilter, estimate_orientation
from support.harness import Limits, print_table
from support.orientation_trials import Trial, broad, with_vqf


def ours(trial: Trial, offline: bool = False) -> np.ndarray:
    return estimate_orientation(trial.gyr, trial.acc, trial.mag, rate=trial.rate, offline=offline)


def without_look_ahead(trial: Trial) -> np.ndarray:
    estimator = OrientationFilter(rate=trial.rate)
    estimator._parameters.gyr_delay_s = 0.0
    estimator.reset()
    return estimator.update(None, trial.gyr, trial.acc, trial.mag).quaternion


def accuracy(trials: list[Trial], limits: Limits) -> None:
    # trial, causal or offline, ours or the peer, total or inclination
    errors = np.array(
        [[[each.errors_deg(run(each, late)) for run in (ours, with_vqf)] for late in (False, True)] for each in trials]
    )
    mean = errors.mean(axis=0)
    columns = [
        f"{mode}{who} {what}" for mode in ("", "offline ") for who in ("eskf", "VQF") for what in ("total", "incl.")
    ]
    rows = [(trial.name, *row.ravel().tolist()) for trial, row in zip(trials, errors, strict=True)]
    print_table("BROAD (real), RMS degrees", ["trial", *columns], [*rows, ("mean", *mean.ravel().tolist())])
    total, inclination = np.mean([trial.errors_deg(without_look_ahead(trial)) for trial in trials], axis=0)
    print(f"Causal, with no allowance for the gyroscope's delay: {total:.2f} total, {inclination:.2f} inclination.\n")
    for index, (mode, inclination_limit) in enumerate([("causal", 0.92), ("offline", 1.0)]):
        ratio, loss = mean[index, 0] / mean[index, 1], errors[:, index, 0] - errors[:, index, 1]
        limits.at_most(f"{mode} total error / VQF's", ratio[0], 0.8)
        limits.at_most(f"{mode} inclination error / VQF's", ratio[1], inclination_limit)
        limits.at_most(f"{mode} worst loss to VQF, degrees", loss.max(), 1.5)


def covariance(trials: list[Trial], limits: Limits) -> None:
    rows = []
    for mode in ("update", "smooth"):
        parts = []
        for trial in trials:
            result = getattr(OrientationFilter(rate=trial.rate), mode)(None, trial.gyr, trial.acc, trial.mag)
            scored = np.flatnonzero(trial.scored)[::20]
            error = Rotation.from_quat(result.quaternion[scored]) * Rotation.from_quat(trial.truth[scored]).inv()
            parts.append(np.abs(error.as_rotvec()) / np.sqrt(np.diagonal(result.covariance[scored], axis1=1, axis2=2)))
        for name, in_sigmas in (("inclination", np.vstack(parts)[:, :2]), ("heading", np.vstack(parts)[:, 2])):
            label = f"{'causal' if mode == 'update' else 'offline'} {name}"
            within = [100 * float(np.mean(in_sigmas < bound)) for bound in (1, 2, 3)]
            rows.append((label, *within))
            limits.at_least(f"{label} errors within 3 sigma, %", within[2], 93)
            limits.at_most(f"{label} errors within 1 sigma, %", within[0], 90)
    print_table(
        "Errors within the reported sigma (real), %", ("", "1", "2", "3"), [*rows, ("Gaussian", 68.3, 95.4, 99.7)], 1
    )


def speed(trials: list[Trial], limits: Limits) -> None:
    runs: dict[str, Callable[[Trial], object]] = {
        "eskf": ours,
        "VQF.updateBatch": lambda trial: vqf.VQF(1 / trial.rate).updateBatch(trial.gyr, trial.acc, trial.mag),
        "eskf, offline": lambda trial: ours(trial, True),
        "offlineVQF": lambda trial: vqf.offlineVQF(trial.gyr, trial.acc, trial.mag, 1 / trial.rate),
    }
    seconds = np.zeros((3, len(runs), len(trials)))
    for repeat, which, index in np.ndindex(seconds.shape):
        start = time.process_time()
        list(runs.values())[which](trials[index])
        seconds[repeat, which, index] = time.process_time() - start
    nanoseconds = 1e9 * seconds.min(axis=0).sum(axis=1) / sum(len(trial.gyr) for trial in trials)
    print_table("CPU time on one thread", ("", "ns a sample"), zip(runs, nanoseconds.tolist(), strict=True), 0)
    limits.at_most("time per sample / VQF's", nanoseconds[0] / nanoseconds[1], 1.0)


def growth_mb(trial: Trial) -> float:
    """How much the peak memory of a process grows between the first trial and five hours of them."""
    estimator, peaks_kb = OrientationFilter(rate=trial.rate), []
    for _ in range(100):
        estimator.update(None, trial.gyr, trial.acc, trial.mag)
        peaks_kb.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    return (peaks_kb[-1] - peaks_kb[1]) / 1024


def main() -> None:
    trials, limits = broad(), Limits()
    logging.getLogger("limbtrack").setLevel(logging.ERROR)
    accuracy(trials, limits)
    covariance(trials, limits)
    speed(trials[::4], limits)
    with multiprocessing.get_context("fork").Pool(1) as pool:  # a child's peak starts from its present size
        limits.at_most("growth of memory over 5 h of samples, MB", pool.apply(growth_mb, trials[:1]), 1.0)
    limits.finish()


if __name__ == "__main__":
    main()
