"""Which nodes run for a live rig, a replay and the demo. Bad files are refused here, before any node starts."""

from dataclasses import dataclass
from pathlib import Path

from imu_drivers import require_motion_data, stream_recording
from limb_core import LimbtrackError, Setup, load_calibration, load_rig
from limb_core.errors import log, muted
from limb_core.segments import WORLD
from limbtrack.families import create_trackers, make_setup
from limbtrack.graph.spec import NodeSpec, OnExit


@dataclass(frozen=True)
class Session:
    """What the user chose for the trackers."""

    rig: Path | None = None
    calibration: Path | None = None
    method: str = "default"
    parent_frame: str = WORLD
    prefix: str = ""


def _absolute(path: Path | None) -> Path | None:
    return path and path.expanduser().resolve()


def tracker_nodes(setup: Setup, session: Session, **extra: object) -> list[NodeSpec]:
    """A node for each family that has work to do."""
    with muted():  # the nodes give these warnings themselves
        families = create_trackers(setup)
    shared = {
        "rig": _absolute(session.rig),
        "calibration": _absolute(session.calibration),
        "sensors": ",".join(setup.sensors),
        "parent_frame": session.parent_frame,
        "prefix": session.prefix,
        **extra,
    }
    return [NodeSpec(each.package, each.node, {**shared, "method": each.method(setup.method)}) for each in families]


def names_of(nodes: list[NodeSpec]) -> str:
    """The value of a `wait_for` parameter."""
    return ",".join(node.name or node.executable for node in nodes)


def live(session: Session) -> list[NodeSpec]:
    """The trackers for a rig. Without a calibration file, one beside the rig keeps what is calibrated live."""
    if session.rig is None:
        raise LimbtrackError("Live tracking needs a rig file that lists the sensors.")
    rig = load_rig(session.rig)
    if not rig.sensors:
        raise LimbtrackError(
            f"{session.rig} lists no sensors. Add the segments on which they are worn under `sensors`."
        )
    path = session.calibration or session.rig.with_suffix(".calibration.yaml")
    log.info(f"Using the calibration {path}." if path.exists() else f"{path} is not there yet; calibrating writes it.")
    calibration = load_calibration(path, missing_ok=True)
    setup = make_setup(rig.sensors, str(session.rig), rig, calibration, session.method)
    return tracker_nodes(setup, Session(session.rig, path, session.method, session.parent_frame, session.prefix))


def replay(
    session: Session, recording: Path, *, rate: float | None = None, speed: float = 1.0, loop: bool = False
) -> list[NodeSpec]:
    """The trackers, fed from a recording. They lose no sample, so they give the poses of `limbtrack track`."""
    rig, calibration = load_rig(session.rig), load_calibration(session.calibration)
    with muted():
        first = next(iter(stream_recording(recording, rig, rate=rate)))
    setup = make_setup(first.sensors, first.origin, rig, calibration, session.method)
    require_motion_data(first, setup.sensors)
    trackers = tracker_nodes(setup, session, reliable=True, max_wait_s=1.0)
    parameters = {"input": _absolute(recording), "rig": _absolute(session.rig), "rate": rate, "speed": speed}
    player = {**parameters, "loop": loop, "wait_for": names_of(trackers)}
    return [*trackers, NodeSpec("imu_drivers", "replay", player, OnExit.END_GRAPH)]
