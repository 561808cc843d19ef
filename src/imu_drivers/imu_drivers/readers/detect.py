"""Tells a file's or folder's format from its content, and opens it."""

from pathlib import Path

from imu_drivers.readers import any_csv, mapped_csv, movella_dot, plain_csv, ros_bag
from imu_drivers.readers.source import Reading
from limb_core import text
from limb_core.bag_reader import is_bag
from limb_core.errors import LimbtrackError
from limb_core.rig import Rig
from limb_core.table import open_table

# The first that knows a table reads it.
_TABLE_FORMATS = (movella_dot, plain_csv, any_csv)


def open_input(path: Path, rig: Rig) -> list[Reading]:
    """The files with sensor data at a path."""
    if is_bag(path):
        return [ros_bag.open_path(path)]
    if path.is_dir():
        return [reading for file in sorted(path.glob("*.csv")) for reading in open_input(file, rig)]
    if not text.first_bytes(path):
        raise LimbtrackError(f"{path} is empty.")
    table = open_table(path)
    if reading := mapped_csv.open_table(table, rig):
        return [reading]
    for module in _TABLE_FORMATS:
        if reading := module.open_table(table):
            return [reading]
    raise LimbtrackError(f"{path} has no columns of a gyroscope, accelerometer or magnetometer.")
