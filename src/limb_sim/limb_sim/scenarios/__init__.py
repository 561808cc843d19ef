"""One module a scenario, found by its file name. Modules that begin with _ are helpers."""

import importlib
import pkgutil
from typing import Protocol, cast

from limb_core.errors import LimbtrackError, suggest
from limb_sim.scene import Request, Scene

SCENARIOS = tuple(module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_"))


class Scenario(Protocol):
    """What a scenario's module holds."""

    DURATION_S: float
    RATE_HZ: float

    def stage(self, request: Request) -> Scene:
        """The person, the sensors and the field."""


def load(name: str) -> Scenario:
    """The scenario of this name."""
    if name not in SCENARIOS:
        raise LimbtrackError(f"{name} is not a scenario. {suggest(name, SCENARIOS)}")
    return cast(Scenario, importlib.import_module(f"{__name__}.{name}"))
