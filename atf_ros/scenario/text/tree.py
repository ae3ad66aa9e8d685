"""A scenario as it was written: values not yet typed, and where each one stands."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from atf_ros.exceptions import InputError
from atf_ros.scenario import limits

KeyPath = tuple[str | int, ...]
#: A line of the file, or the override that set the value. 0 is a mapping passed from Python.
Place = int | str


class Plain(str):
    """Unquoted text. Only the schema knows whether `no` is a flag or a robot's name."""

    __slots__ = ()


class Keys(dict[str, Any]):
    """A mapping that knows the place of each key."""

    def __init__(self, *content: Any) -> None:
        super().__init__(*content)
        self.places: dict[Any, Place] = {}


class Items(list[Any]):
    """A list that knows the place of each item."""

    def __init__(self, *content: Any) -> None:
        super().__init__(*content)
        self.places: dict[Any, Place] = {}


def dotted(path: KeyPath) -> str:
    """Write a path as an override would name it."""
    return ".".join(str(step)[:60] for step in path)


def place_of(tree: Any, path: KeyPath) -> Place | None:
    """Return where a path was written, or else its nearest parent."""
    place = None
    for step in path:
        if not isinstance(tree, (Keys, Items)) or step not in tree.places:
            break
        if not isinstance(place, str) or isinstance(tree.places[step], str):
            place = tree.places[step] or None
        tree = tree[step]  # type: ignore[index]
    return place


def tree_from_python(source: Mapping[str, Any]) -> Keys:
    """Copy a mapping, with its arrays, tuples and paths as a file would hold them."""
    budget = limits.VALUES

    def copy(value: Any, path: KeyPath) -> Any:
        nonlocal budget
        budget -= value.size if isinstance(value, np.ndarray) and value.ndim > 1 else 1
        if budget < 0 or len(path) > limits.NESTING:
            raise InputError(
                f"{dotted(path[:3])}: a scenario holds at most {limits.VALUES:,} values, "
                f"nested {limits.NESTING} deep"
            )
        if isinstance(value, (np.ndarray, np.generic)):
            value = value.tolist()
        if isinstance(value, Mapping):
            return Keys({str(key): copy(item, (*path, str(key))) for key, item in value.items()})
        if isinstance(value, (list, tuple, range)):
            return Items(copy(item, (*path, index)) for index, item in enumerate(value))
        if isinstance(value, float) and not math.isfinite(value):
            return Plain(str(value).replace("nan", ".nan").replace("inf", ".inf"))
        if isinstance(value, int) and abs(value) > 1e308:
            return Plain(".inf")
        if value is None or isinstance(value, (str, int, float)):
            return value
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        raise InputError(
            f"{dotted(path)}: a scenario holds numbers, text, lists and mappings, not a "
            f"{type(value).__name__}; pass built objects as problem= or plants="
        )

    return copy(source, ())
