"""The units in which files and rigs give times and readings."""

import math
import re
import unicodedata

from limb_core.arrays import GRAVITY

# Xsens and x-io scale the Earth's field to about 1. No exact factor exists, and no heading depends on it.
TESLA_PER_ARBITRARY_UNIT = 50e-6

# For each quantity: a unit's name, its size in SI, and its spellings once blanks and signs are taken out.
UNITS: dict[str, dict[str, tuple[float, str]]] = {
    "t": {
        "s": (1.0, "s|secs?|seconds?"),
        "ms": (1e-3, "ms|msecs?|millis|milliseconds?"),
        "us": (1e-6, "us|usecs?|micros|microseconds?"),
        "ns": (1e-9, "ns|nsecs?|nanos|nanoseconds?"),
    },
    "gyr": {
        "rad/s": (1.0, "rad(ians?)?(per)?s(ec(ond)?)?1?|rad"),
        "deg/s": (math.pi / 180, "(deg(rees?)?|o)(per)?s(ec(ond)?)?1?|dps|deg"),
        "mdeg/s": (math.pi / 180e3, "mdegs|mdps"),
    },
    "acc": {
        "m/s^2": (1.0, "m(per|p)?s(ec)?(2|s)"),
        "g": (GRAVITY, "gs?"),
        "mg": (GRAVITY / 1000, "mg|millig"),
    },
    "mag": {
        "T": (1.0, "t|tesla"),
        "mT": (1e-3, "mt|millitesla"),
        "uT": (1e-6, "ut|microt(esla)?"),
        "nT": (1e-9, "nt|nanotesla"),
        "gauss": (1e-4, "g|gs|ga|gauss"),
        "mgauss": (1e-7, "mg|mga|mgauss|milligauss"),
        "a.u.": (TESLA_PER_ARBITRARY_UNIT, "au|localflux"),
    },
}


def find_unit(quantity: str, text: str) -> str | None:
    """The name in UNITS of a unit however it is spelled, or None."""
    text = unicodedata.normalize("NFKC", text.replace("Â", "")).lower().replace("μ", "u").replace("°", "deg")
    text = re.sub(r"[^a-z0-9]", "", text)
    return next((name for name, (_, spelling) in UNITS[quantity].items() if re.fullmatch(spelling, text)), None)
