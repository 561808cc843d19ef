"""`limbtrack doctor`."""

from collections.abc import Iterable
from typing import Annotated

import typer

from imu_drivers.links import links_of
from limb_core import LimbtrackError, load_rig
from limbtrack.doctor.findings import Finding, Verdict
from limbtrack.doctor.installation import check_installation
from limbtrack.doctor.sensors import check_sensors
from limbtrack.options import RigFile

Duration = Annotated[float, typer.Option("--duration", metavar="S", help="How long to listen to the sensors.")]

_DURATION_S = (0.5, 60.0)


def _show(heading: str, findings: Iterable[Finding]) -> int:
    print(heading)
    faults = 0
    for finding in findings:
        print(f"  {finding.verdict.value:<6} {finding.text}", flush=True)
        faults += finding.verdict is Verdict.WRONG
    return faults


def command(rig_file: RigFile = None, duration: Duration = 3.0) -> None:
    """Check the installation and, with --rig, the sensors. Exits with status 1 if something is wrong."""
    if not _DURATION_S[0] <= duration <= _DURATION_S[1]:
        raise LimbtrackError(f"--duration must be from {_DURATION_S[0]:g} to {_DURATION_S[1]:g} s, not {duration:g}.")
    rig = load_rig(rig_file)
    links_of(rig)  # refuses sensors that clash before any time is spent
    faults = _show("Installation", check_installation(needs_ros=rig_file is not None))
    if rig_file is not None:
        faults += sum(_show(heading, findings) for heading, findings in check_sensors(rig, duration))
    advice = "" if rig_file else " Add --rig RIG to check the sensors too."
    print(f"\nThings to put right: {faults}." if faults else f"\nNothing is wrong.{advice}")
    raise typer.Exit(1 if faults else 0)
