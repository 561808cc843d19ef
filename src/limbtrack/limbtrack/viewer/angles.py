"""Joint angles and distances, as numbers."""

import math
from collections.abc import Mapping

import viser

from limbtrack.viewer import markup

# These mean little without the ISB's definitions at hand. They are in joints.csv and on /joint_angles.
_LEFT_OUT = ("_shoulder_plane", "_shoulder_axial_rotation", "_elbow_carrying")


class Angles:
    """A table with a dash where a value is undefined."""

    def __init__(self, server: viser.ViserServer) -> None:
        with server.gui.add_folder("Joint angles"):
            self._table = server.gui.add_html("")
        self.show({}, {})

    def show(self, angles_rad: Mapping[str, float], distances_m: Mapping[str, float]) -> None:
        """Replace the values."""
        rows = [(name, _text(math.degrees(v), "°")) for name, v in angles_rad.items() if not name.endswith(_LEFT_OUT)]
        rows += [(name, _text(1000 * value, " mm")) for name, value in distances_m.items()]
        self._table.content = (
            markup.table(((name, value, "inherit") for name, value in rows), align="right")
            if rows
            else markup.paragraph("None until the sensors are calibrated and tracked.", markup.QUIET)
        )


def _text(value: float, unit: str) -> str:
    return f"{round(value)}{unit}" if math.isfinite(value) else "–"
