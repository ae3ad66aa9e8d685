"""Finds the numbers in a message of any type."""

from __future__ import annotations

import re
from importlib import import_module
from typing import Any

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.core.readings import Sensor

#: A simulated reading is a Float64MultiArray whose first label is this, and then its entry.
SIMULATED = "atf/"
#: Where the usual messages keep their value.
_HOLDERS = ("data", "point", "vector", "pose", "position", "transform", "translation")


def message_class(name: str) -> Any:
    """Return the class of a type such as `std_msgs/msg/Float64`."""
    package, _, kind = name.rpartition("/")
    try:
        return getattr(import_module(package.replace("/", ".")), kind)
    except (ImportError, AttributeError, ValueError) as error:
        raise ValueError(f"its type {name} is not installed here; source its workspace") from error


def value_of(message: Any, sensor: Sensor, up: str = "z") -> Array:
    """Return a message's numbers, or raise a ValueError that says why it has none.

    A point or a vector gives x and y, and z too if the entry has three numbers. In a world whose
    `up` is y, a pose's position is turned as a robot's own is.
    """
    value, is_pose = message, False
    for step in re.findall(r"\w+", sensor.field):
        try:
            value = value[int(step)] if step.isdecimal() else getattr(value, step)
        except (AttributeError, IndexError, TypeError):
            raise ValueError(f"it has no field {sensor.field}{_fields_of(value)}") from None
    while holder := next(
        (
            name
            for name in _HOLDERS
            if hasattr(value, "get_fields_and_field_types") and hasattr(value, name)
        ),
        None,
    ):
        value, is_pose = getattr(value, holder), holder == "position"
    if hasattr(value, "x") and hasattr(value, "y"):
        x, y, z = value.x, value.y, getattr(value, "z", 0.0)
        value = [x, -z, y] if is_pose and up == "y" else [x, y, z]
        value = value[: 3 if sensor.shape == (3,) else 2]
    if (numbers := np.array(value)).dtype.kind not in "fiub":
        raise ValueError(f"it is no number; give this sensor a field{_fields_of(value)}")
    return numbers.astype(float)


def _fields_of(value: Any) -> str:
    fields: dict[str, str] = getattr(value, "get_fields_and_field_types", dict)()
    return f", out of {', '.join(fields)}" if fields else ""
