"""The arm's simulated figures: Wittmann's hour for five methods, and Zhou's patterns from one sensor."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from arm_kinematics import calibrate_body, create_tracker
from arm_kinematics.published.three_steps import calibrate_rest
from imu_fusion import align
from limb_core import Block, Calibration, Flag, Setup, Tracks
from limb_core.arrays import Array
from limb_sim import Simulation, simulate
from support.forearm_real import one_real_sensor
from support.harness import Limits, print_table

SHORTCUT = "rpmc without calibrate rest"
ROWS = ("default", "rpmc", "imu", "marg", "adaptive", SHORTCUT)
PUBLISHED_RMS_DEG = {
    "rpmc": "6.05 ± 0.78",
    "imu": "65.09 ± 29.59",
    "marg": "34.52 ± 14.59",
    "adaptive": "39.49 ± 15.40",
}
PATTERNS = ("forearm_lift", "arm_lift", "arm_sweep")
SEEDS = range(7)
WRIST = "right_forearm_imu"
_WINDOWS = 6
_BLOCK = 60_000  # tracked at a time


def body_calibration(simulation: Simulation) -> Calibration:
    """What `calibrate body` makes of the simulation's poses and movements."""
    poses = {name: align(recording) for name, recording in simulation.poses.items()}
    motions = [align(recording) for recording in simulation.motions]
    return Calibration(version=1, body=calibrate_body(poses, motions, rig=simulation.rig))


def rest_calibration(simulation: Simulation) -> Calibration:
    """What `calibrate rest` makes of the half minute before the hour."""
    body, rest_pose = calibrate_rest(align(simulation.extras["rest_calibration"]), simulation.rig)
    return Calibration(version=1, body=body, rest_pose=rest_pose)


def _track(simulation: Simulation, block: Block, calibration: Calibration, method: str) -> Iterable[Tracks]:
    tracker = create_tracker(Setup(block.names, simulation.rig, calibration, method))
    assert tracker is not None
    block = block.select(tracker.sensors)
    return (tracker.update(block[first : first + _BLOCK]) for first in range(0, len(block), _BLOCK))


def _true_poses(truth: Tracks, frame: str, t: Array) -> Array:
    return truth.pose_of(frame)[np.searchsorted(truth.t, t - 1e-6)]


def _mismatch(truth: Tracks, tracks: Tracks, frame: str) -> Rotation:
    true = Rotation.from_quat(_true_poses(truth, frame, tracks.t)[:, 3:])
    return true * Rotation.from_quat(tracks.pose_of(frame)[:, 3:]).inv()


def wrist_error_deg(simulation: Simulation, block: Block, calibration: Calibration, method: str) -> tuple[Array, float]:
    """The wrist sensor's error (Wittmann 2019, Eq. 30-31), and the share of the time that is flagged as rest.

    A tracker's world faces where the trunk does at the start, so one turn about the vertical, taken from the trunk's
    sensor in the first second, brings it to the simulator's.
    """
    errors, resting, true_from_tracked = [], [], None
    for tracks in _track(simulation, block, calibration, method):
        if true_from_tracked is None:
            first_second = tracks[: int(np.searchsorted(tracks.t, 1.0))]
            turn = _mismatch(simulation.truth, first_second, "trunk_imu").mean().as_quat()
            true_from_tracked = Rotation.from_quat(turn * [0, 0, 1, 1])
        errors.append((_mismatch(simulation.truth, tracks, WRIST) * true_from_tracked.inv()).magnitude())
        resting.append(tracks.flags[:, tracks.frames.index(WRIST)] & Flag.AT_REST != 0)
    return np.degrees(np.concatenate(errors)), float(np.concatenate(resting).mean())


def position_error_m(simulation: Simulation, calibration: Calibration, method: str) -> Array:
    """RMS distance of wrist and elbow from the truth, each seen from the shoulder as in Zhou 2006."""
    tracks = Tracks.concatenate(list(_track(simulation, align(simulation.recording), calibration, method)))
    forearm_m = simulation.rig.body.length("forearm")

    def joints(shoulder: Array, forearm: Array) -> Array:
        elbow = forearm[:, :3] - shoulder[:, :3]
        return np.stack([elbow + Rotation.from_quat(forearm[:, 3:]).apply([0, 0, -forearm_m]), elbow])

    frames = ("right_upper_arm", "right_forearm")
    true = joints(*(_true_poses(simulation.truth, frame, tracks.t) for frame in frames))
    return np.asarray(np.sqrt(((joints(*map(tracks.pose_of, frames)) - true) ** 2).sum(axis=2).mean(axis=1)))


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _spread(values: Sequence[float] | Array) -> str:
    return f"{np.mean(values):.2f} ± {np.std(values, ddof=1):.2f}"


def _conditions(simulation: Simulation) -> dict[str, float]:
    wrist = simulation.recording.sensors["right_forearm"]
    assert wrist.gyr is not None and wrist.mag is not None
    speed, strength = np.degrees(np.linalg.norm(wrist.gyr, axis=1)), np.linalg.norm(wrist.mag, axis=1)
    return {
        "field strength at the wrist, SD / mean, % (25.2)": float(100 * strength.std() / strength.mean()),
        "wrist speed, 99th percentile, °/s (333)": float(np.percentile(speed, 99)),
        "wrist speed, mean, °/s (72.5)": float(speed.mean()),
        "wrist speed, median, °/s (45.6)": float(np.median(speed)),
        "lost packets, % (1.72)": 100 * (1 - len(wrist.t) / len(simulation.truth)),
    }


def _session(seed: int) -> tuple[dict[str, list[float]], dict[str, float]]:
    """Each method's RMS error over the hour and then over each window, and the conditions."""
    simulation = simulate("home_hour", seed=seed, facing_deg=50.0 * seed)
    block, three_steps = align(simulation.recording), rest_calibration(simulation)
    figures, conditions = {}, _conditions(simulation)
    from_poses = body_calibration(simulation)
    for row in ROWS:
        method, calibration = row.split()[0], from_poses if row in ("default", SHORTCUT) else three_steps
        error, resting = wrist_error_deg(simulation, block, calibration, method)
        figures[row] = [_rms(part) for part in (error, *np.array_split(error, _WINDOWS))]
        if row == "rpmc":
            conditions["time that rpmc takes for rest, % (20.6)"] = 100 * resting
    return figures, conditions


def hour(limits: Limits) -> None:
    """Print Tables 3 and 4 of Wittmann 2019."""
    figures, conditions = zip(*map(_session, SEEDS), strict=True)
    rms = {method: np.array([session[method] for session in figures]) for method in ROWS}
    print_table(
        "Simulated hour: its conditions",
        ("figure (the paper's)", "simulated"),
        [(name, _spread([session[name] for session in conditions])) for name in conditions[0]],
    )
    print_table(
        "Simulated hour: RMS error of the wrist sensor, degrees, by session (Wittmann 2019, Table 3)",
        ("method", "total", *(f"seed {seed}" for seed in SEEDS), "the paper's, real"),
        [(name, _spread(table[:, 0]), *table[:, 0], PUBLISHED_RMS_DEG.get(name, "")) for name, table in rms.items()],
    )
    print_table(
        "Simulated hour: the same by time window (Table 4)",
        ("method", *(f"{10 * window}-{10 * window + 10} min" for window in range(_WINDOWS))),
        [(name, *map(_spread, table[:, 1:].T)) for name, table in rms.items()],
    )
    default, rpmc = rms["default"][:, 0].mean(), rms["rpmc"][:, 0].mean()
    limits.at_most("simulated hour, wrist RMS, degrees", default, 4.0)
    limits.at_most("the same against rpmc's", default, rpmc)


def one_sensor(limits: Limits) -> None:
    """Print the errors from one forearm sensor over 120 s, in Zhou's patterns and in free reaching."""
    rows = []
    for pattern in (*PATTERNS, "reaching"):
        errors = []
        for seed in SEEDS:
            simulation = simulate(pattern, seed=seed, duration_s=120, segments=["right_forearm"])
            calibration = body_calibration(simulation)
            errors.append([position_error_m(simulation, calibration, name) for name in ("default", "single_imu")])
        default_cm, published_cm = 100 * np.swapaxes(errors, 0, 1)
        rows.append((pattern, *map(_spread, default_cm.T), default_cm.max(), *map(_spread, published_cm.T)))
        if pattern in PATTERNS:
            for joint, value in zip(("wrist", "elbow"), default_cm.mean(axis=0), strict=True):
                limits.at_most(f"one sensor, simulated {pattern}, {joint} RMS, cm", value, 3.0)
    print_table(
        f"One forearm sensor, simulated: RMS error over 120 s, cm, {len(SEEDS)} seeds",
        ("scenario", "default, wrist", "elbow", "worst", "single_imu, wrist", "elbow"),
        rows,
    )


def run(limits: Limits) -> None:
    """All simulated figures of the arm, and the real ones of one sensor, which put the simulated in their place."""
    hour(limits)
    one_sensor(limits)
    one_real_sensor()
