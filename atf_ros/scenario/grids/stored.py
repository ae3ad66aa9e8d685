"""A grid as its file holds it."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from atf_ros.core.arrays import Array
from atf_ros.exceptions import InputError
from atf_ros.scenario import limits

KEY = "problem.terrain.grid"


@dataclass
class StoredGrid:
    """Values with the northern row first, and what the file says of them. None is not stated."""

    values: Array
    cell: tuple[float, float] | None = None  # east and north
    origin: tuple[float, float] | None = None  # of the south-western value
    coordinates: str | None = None  # metres or degrees
    unit: float | None = None  # metres for each stored unit
    offset: float = 0.0  # in m
    white: float = 1.0  # the stored value whose height a stated `scale` gives
    unit_doubt: str = ""  # a note, unless the scenario gives the unit
    notes: list[str] = field(default_factory=list)


def require_within_limit(path: Path | str, values: float) -> None:
    """Refuse a grid of too many values."""
    if values > limits.GRID_VALUES:
        raise InputError(f"{path}: is over the limit of {limits.GRID_VALUES:,} values; thin it")
