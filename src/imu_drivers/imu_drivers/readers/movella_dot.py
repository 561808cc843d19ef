"""Movella (Xsens) DOT exports: one file for each sensor, from the phone app, the Data Exporter or the PC SDK."""

import re
from dataclasses import replace
from datetime import datetime, timezone

import numpy as np

from imu_drivers.readers.layout import column, find_names, recognise, stated, table_reading
from imu_drivers.readers.source import Reading, units
from limb_core.errors import LimbtrackError
from limb_core.recording import SensorData
from limb_core.table import Table

_FILE_NAME = re.compile(r"(?P<tag>.*?)(?:_(?P<address>(?:[0-9A-F]{2}[-_]?){6}))?(?:_(?P<time>\d{8}_\d{6}(?:_\d{3})?))?")


def _without_start_up_row(samples: SensorData) -> SensorData:
    """A recording opens with a row in which acceleration and rate are still zero."""
    if samples.acc is None or not len(samples.acc) or np.any(samples.acc[0]):
        return samples
    return replace(samples, **{name: values[1:] for name, values in vars(samples).items() if values is not None})


def _started_s(text: str) -> float | None:
    digits = re.sub(r"\D", "", re.split(r"GMT|UTC", text)[0])[:17]
    try:
        return datetime.strptime(digits.ljust(17, "0"), "%Y%m%d%H%M%S%f").replace(tzinfo=timezone.utc).timestamp()
    except ValueError:
        return None


def open_table(table: Table) -> Reading | None:
    """The file's sensor, if it has this format."""
    names = find_names(table, "sampletimefine")
    if not names:
        return None
    layouts = recognise(table, names, "Movella DOT")
    if not layouts:
        raise LimbtrackError(
            f"{table.path} has no gyroscope and no accelerometer columns. Record with the payload Rate Quantities"
            " or Custom Mode 5, or export Acc and Gyr from the sensor's own storage."
        )
    layout, source = layouts[0], layouts[0].source
    named = _FILE_NAME.fullmatch(table.path.stem)
    assert named
    tag = stated(table, "Device ?Tag")
    source.name = named["tag"] if named["time"] or named["address"] else ""
    source.ids = tuple(name for name in (tag, named["address"]) if name)
    source.units = units(t="us", gyr="deg/s", acc="m/s^2", mag="a.u.") | source.units
    layout.time, source.counted, source.wrap = column(names, "sampletimefine"), False, 2.0**32
    source.own_clock = (stated(table, "Sync ?Status") or "").lower().startswith(("un", "not"))
    source.started_s = _started_s(stated(table, "Start ?Time") or named["time"] or "")
    return table_reading(table, [layout], _without_start_up_row)
