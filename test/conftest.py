"""Fixtures for all tests."""

import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from limbtrack.cli import main

DATA = Path(os.environ.get("LIMBTRACK_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))

settings.register_profile(
    "seeded", derandomize=True, max_examples=40, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# ROS traffic stays on this machine, and each worker of each run has a domain of its own.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 100)
for desktop in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"):  # or the viewer would open the developer's browser
    os.environ.pop(desktop, None)
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    if not DATA.is_dir():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"the real recordings are not at {DATA}; set LIMBTRACK_DATA")
    return DATA


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    def refusal(self):
        """The one error message of a refused command."""
        errors = [line for line in self.err.splitlines() if line.startswith("error: ")]
        assert (self.status, len(errors)) == (2, 1), self.err
        return errors[0]


@pytest.fixture
def cli(capsys):
    """Runs `limbtrack ...` in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
