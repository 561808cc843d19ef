"""`limbtrack simulate`"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from limb_sim import SCENARIOS, simulate
from limb_sim.files import RIG, TRUE_JOINTS, TRUE_POSES, check_output, motion_names, write_simulation


def command(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The rosbag2 folder to write.")],
    scenario: Annotated[str, typer.Option(metavar="NAME", help=f"One of {', '.join(SCENARIOS)}.")] = "reaching",
    duration: Annotated[float | None, typer.Option(metavar="S", help="Default: the scenario's.")] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Picks movements, mountings and sensor errors.")] = 0,
    rate: Annotated[float | None, typer.Option(metavar="HZ", help="Default: the scenario's.")] = None,
    side: Annotated[
        list[str] | None, typer.Option(metavar="right|left", help="The arm that moves. Repeat for both.")
    ] = None,
    segment: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A segment that wears a sensor. Repeat for each.")
    ] = None,
    facing: Annotated[float, typer.Option(metavar="DEG", help="Where the person faces, from east to north.")] = 0.0,
    no_mag: Annotated[bool, typer.Option("--no-mag", help="Sensors without a magnetometer.")] = False,
    ideal: Annotated[bool, typer.Option("--ideal", help="No sensor errors, lost packets or soft tissue.")] = False,
) -> None:
    """Write a simulated recording, with its rig, calibration recordings and ground truth."""
    check_output(output)
    simulation = simulate(
        scenario,
        duration_s=duration,
        seed=seed,
        rate_hz=rate,
        sides=side,
        segments=segment,
        facing_deg=facing,
        magnetometer=not no_mag,
        ideal=ideal,
    )
    write_simulation(output, simulation)
    rig, calibration = ["--rig", str(output / RIG)], "calibration.yaml"
    poses = [word for name in simulation.poses for word in ("--pose", f"{name}={output / name}")]
    motions = [word for name in motion_names(simulation) for word in ("--motion", str(output / name))]
    print(f"Wrote {output}, with the truth in {TRUE_POSES} and {TRUE_JOINTS}. To track it:")
    print(" ", shlex.join(["limbtrack", "calibrate", "body", *rig, *poses, *motions, "-o", calibration]))
    print(" ", shlex.join(["limbtrack", "track", str(output), *rig, "--calibration", calibration, "-o", "tracked"]))
