"""Versioned YAML files, read into validated sections and written atomically."""

from pathlib import Path
from typing import TypeVar

import yaml
from pydantic import ValidationError

from limb_core.atomic import atomic_path
from limb_core.errors import LimbtrackError
from limb_core.schema import Section

S = TypeVar("S", bound=Section)


def load_yaml(path: Path, model: type[S]) -> S:
    """The file as `model`, or a refusal that names the key at fault."""
    try:
        content = yaml.safe_load(path.read_bytes())
    except OSError as error:
        raise LimbtrackError(f"Cannot read {path}: {error.strerror}.") from error
    except yaml.YAMLError as error:
        raise LimbtrackError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from error
    if not isinstance(content, dict):
        raise LimbtrackError(f"{path} holds no keys. It must begin with `version: 1`.")
    try:
        return model.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(str(part) for part in first["loc"] if part != "[key]")
        raise LimbtrackError(f"{path}: {key}: {first['msg'].removeprefix('Value error, ')}") from error


def save_yaml(path: Path, content: Section, heading: str = "") -> None:
    """Write a file that `load_yaml` reads back unchanged."""
    keys = {key: value for key, value in content.model_dump(mode="json", exclude_none=True).items() if value != {}}
    text = yaml.safe_dump(keys, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120)
    with atomic_path(path) as new:
        new.write_text(heading + text, encoding="utf-8")
