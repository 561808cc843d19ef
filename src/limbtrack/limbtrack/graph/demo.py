"""The demo: a simulated person is calibrated like a real one, then tracked by the real nodes."""

from pathlib import Path

from arm_kinematics import calibrate_body
from imu_fusion.alignment import align
from limb_core import LimbtrackError, Setup
from limb_core.calibration import update_calibration
from limb_core.calibration.body import BodyCalibration
from limb_core.errors import muted
from limb_core.segments import SEGMENTS
from limb_core.yaml_file import save_yaml
from limb_sim import Simulation, simulate
from limbtrack.graph.graphs import Session, names_of, tracker_nodes
from limbtrack.graph.spec import NodeSpec, OnExit

SCENARIO = "reaching"
LONGEST_S = 3600.0
RIG, CALIBRATION = "demo_rig.yaml", "demo_calibration.yaml"  # names that a user's own files will not have


def calibrate_person(person: Simulation) -> BodyCalibration:
    """What `calibrate body` makes of a simulated person's calibration recordings."""
    poses = {name: align(recording) for name, recording in person.poses.items()}
    with muted():
        return calibrate_body(poses, [align(motion) for motion in person.motions], rig=person.rig)


def demo(folder: Path, duration_s: float, bag: Path | None = None) -> list[NodeSpec]:
    """The nodes, once the person's rig and calibration are written to `folder`."""
    if not 1 <= duration_s <= LONGEST_S:
        raise LimbtrackError(f"The demo lasts from 1 to {LONGEST_S:.0f} s, not {duration_s:g}.")
    person = simulate(SCENARIO, duration_s=1.0)
    session = Session(folder / RIG, folder / CALIBRATION)
    save_yaml(folder / RIG, person.rig)
    calibration = update_calibration(folder / CALIBRATION, body=calibrate_person(person))
    sensors = tuple(name for name in SEGMENTS if name in person.recording.sensors)
    nodes = tracker_nodes(Setup(sensors, person.rig, calibration), session)
    if bag:
        nodes.append(NodeSpec("limbtrack", "recorder", {"bag": bag.resolve()}, OnExit.END_GRAPH))
    parameters = {"scenario": SCENARIO, "duration_s": duration_s, "wait_for": names_of(nodes)}
    return [*nodes, NodeSpec("limb_sim", "simulator", parameters, OnExit.END_GRAPH)]
