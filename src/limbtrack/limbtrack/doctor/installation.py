"""Whether limbtrack and what it needs are installed and work."""

import importlib
import importlib.util
import os
import pkgutil
import platform
import re
from collections.abc import Iterator
from importlib import metadata

import numpy as np

from imu_drivers.transports.access import EXTRAS
from limb_core.arrays import GRAVITY
from limb_core.errors import LimbtrackError
from limb_core.share import share_path
from limbtrack.doctor.findings import Finding, note, ok, wrong
from limbtrack.doctor.topics import probe


def _libraries() -> Finding:
    try:
        requirements = metadata.requires("limbtrack") or []
    except metadata.PackageNotFoundError:
        return ok(f"Python {platform.python_version()}, limbtrack built from source")
    missing = []
    for name in (re.split(r"[^\w.-]", line)[0] for line in requirements if ";" not in line):
        try:
            metadata.version(name)
        except metadata.PackageNotFoundError:
            missing.append(name)
    if missing:
        return wrong(f"Libraries are missing. Run `pip install {' '.join(missing)}`.")
    return ok(f"Python {platform.python_version()}, limbtrack {metadata.version('limbtrack')} and its libraries")


def _core() -> Finding:
    try:
        fusion = importlib.import_module("imu_fusion")
        for module in pkgutil.iter_modules(fusion.__path__):
            if module.name.startswith("_"):
                importlib.import_module(f"imu_fusion.{module.name}")
    except ImportError as error:
        return wrong(f"The C++ core does not load ({error}). Install limbtrack again with this Python.")
    y_up = np.tile([0.0, GRAVITY, 0.0], (100, 1))
    x, y, z, w = fusion.estimate_orientation(np.zeros_like(y_up), y_up, rate=100.0)[-1]
    if not 2 * (y * z + x * w) > 0.999:  # the height of the sensor's y axis
        return wrong("The C++ core gives a wrong orientation for a sensor at rest. Build limbtrack again.")
    return ok("The C++ core loads and levels a sensor at rest")


def _shared_files() -> Finding:
    try:
        for folder in ("launch", "urdf"):
            share_path(folder)
    except LimbtrackError as error:
        return wrong(str(error))
    return ok("The launch files and the body model are there")


def _ros(needed: bool) -> Finding:
    if importlib.util.find_spec("rclpy") is None:
        text = "ROS 2 is not installed, so only the offline commands work. See docs/install.md."
        return wrong(text) if needed else note(text)
    try:
        middleware = probe().middleware
    except LimbtrackError as error:
        return wrong(str(error))
    return ok(f"ROS 2 delivers messages ({middleware}, domain {os.environ.get('ROS_DOMAIN_ID') or 0})")


def _extras() -> Finding:
    absent = [extra for extra, (module, _) in EXTRAS.items() if importlib.util.find_spec(module) is None]
    present = ", ".join(extra for extra in EXTRAS if extra not in absent) or "none"
    return ok(f"Extras for drivers: {present}" + (f" (not installed: {', '.join(absent)})" if absent else ""))


def check_installation(needs_ros: bool) -> Iterator[Finding]:
    """One finding for each part, as soon as it is known."""
    yield _libraries()
    yield _core()
    yield _shared_files()
    yield _extras()
    yield _ros(needs_ros)
