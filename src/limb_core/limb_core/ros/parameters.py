"""ROS parameters from a frozen dataclass, which states each name, type and default once."""

import dataclasses
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from limb_core.errors import LimbtrackError

P = TypeVar("P")


def _converted(name: str, value: Any, default: Any) -> Any:
    """ROS infers types from spelling, so `rate:=100` is an integer and `sensors:=trunk` is no list."""
    if isinstance(default, tuple):
        words = value.split(",") if isinstance(value, str) else value if isinstance(value, list) else [value]
        return tuple(str(word).strip() for word in words if word != "")
    if type(value) is int and isinstance(default, (float, str)) and not isinstance(default, bool):
        return type(default)(value)
    if type(value) is not type(default):
        raise LimbtrackError(f"The parameter {name} must be a {type(default).__name__}, not {value!r}.")
    return value


def declare(node: Node, parameters: type[P]) -> P:
    """Declare each field as a read-only parameter and return the values. Types: bool, int, float, str, tuple of str."""
    values = {}
    for field in dataclasses.fields(parameters):  # type: ignore[arg-type]
        default = ",".join(field.default) if isinstance(field.default, tuple) else field.default
        declared = node.declare_parameter(field.name, default, ParameterDescriptor(read_only=True, dynamic_typing=True))
        values[field.name] = _converted(field.name, declared.value, field.default)
    return parameters(**values)
