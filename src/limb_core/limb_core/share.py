"""Where launch/ and urdf/ are: in the checkout, in a pip environment, or in a colcon install space."""

import os
import sys
from pathlib import Path

from limb_core.errors import LimbtrackError


def share_path(folder: str) -> Path:
    """The `launch` or `urdf` folder that belongs to this installation."""
    above = Path(__file__).resolve().parents
    if len(above) > 3 and (above[1] / "package.xml").is_file() and (above[3] / folder).is_dir():
        return above[3] / folder
    prefixes: list[Path | str] = [
        *above[:5],
        *filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)),
        sys.prefix,
    ]
    for prefix in prefixes:
        path = Path(prefix, "share", "limbtrack", folder)
        if path.is_dir():
            return path
    raise LimbtrackError(f"Cannot find share/limbtrack/{folder}. Install limbtrack again, or source its workspace.")
