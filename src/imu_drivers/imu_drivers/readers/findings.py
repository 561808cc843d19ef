"""What was inferred or found amiss about a sensor, told once for all sensors that share it."""

import logging
from collections import defaultdict
from collections.abc import Mapping

from imu_drivers.readers.source import QUANTITY, Source, unit
from limb_core.errors import log

_EVIDENCE = {
    "t": "the size of the stamps",
    "gyr": "comparing it with the accelerometer",
    "acc": "the size of gravity",
    "mag": "the size of the field",
}


class Findings:
    """Those of one sensor."""

    def __init__(self) -> None:
        self.said: list[tuple[int, str]] = []

    def note(self, text: str) -> None:
        """Something the user should know."""
        self.said.append((logging.INFO, text))

    def warn(self, text: str) -> None:
        """Something the user should check."""
        self.said.append((logging.WARNING, text))

    def settle(self, source: Source, quantity: str, found: str | None) -> None:
        """Take the unit that the data shows, unless one is stated, and say so."""
        before = source.units.get(quantity)
        if found is None or not source.is_open(quantity) or (before and before.name == found):
            return
        source.units[quantity] = unit(quantity, found, "inferred")
        tell, instead = (self.warn, f", not {before.name}") if before else (self.note, "")
        tell(f"the {QUANTITY[quantity]} is in {found}{instead}, as inferred from {_EVIDENCE[quantity]}")


def report(findings: Mapping[str, Findings], origin: str) -> None:
    """Log the findings of a recording's sensors."""
    names = defaultdict(list)
    for name, found in findings.items():
        for finding in found.said:
            names[finding].append(name)
    for (level, text), which in names.items():
        log.log(level, f"{origin}: {text}" + (f" ({', '.join(which)})." if len(which) < len(findings) else "."))
