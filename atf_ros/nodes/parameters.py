"""Declares and reads the ROS parameters that a Settings class describes."""

from __future__ import annotations

from dataclasses import fields
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from atf_ros.exceptions import InputError
from atf_ros.nodes.settings import Settings
from atf_ros.scenario.text.scalars import parse_flag

Kind = TypeVar("Kind", bound=Settings)


def declare(node: Node, kind: type[Kind]) -> Kind:
    """Declare each setting on the node, read-only, and return the values in force."""
    values: dict[str, Any] = {}
    for setting in fields(kind):
        # Typed loosely and converted here, so that go:=1 or a quoted "true" is no exception.
        descriptor = ParameterDescriptor(
            description=setting.metadata["description"], read_only=True, dynamic_typing=True
        )
        value = node.declare_parameter(setting.name, setting.default, descriptor).value
        if isinstance(setting.default, bool):
            values[setting.name] = parse_flag(f"parameter {setting.name}", str(value))
        else:
            values[setting.name] = _text(setting.name, value)
    return kind(**values)


def _text(name: str, value: Any) -> str:
    if isinstance(value, list):
        return " ".join(_text(name, item) for item in value)
    if isinstance(value, bool):
        raise InputError(
            f"parameter {name}: ROS read a word such as no or on as {str(value).lower()}; "
            f"""quote it twice, as in {name}:='"no"'"""
        )
    return str(value)
