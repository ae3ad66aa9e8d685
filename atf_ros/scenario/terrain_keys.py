"""Builds the terrain that `problem.terrain` describes. No user code runs."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from atf_ros.problems.terrain import Hills, Terrain
from atf_ros.scenario.generation import generate_crevasses


def build_terrain(keys: Mapping[str, Any], seed: int, folder: Path) -> Terrain:
    """Return the sum of the hills, the pits and the grid, whose file is relative to `folder`."""
    crevasses = keys.get("crevasses", ())
    if isinstance(crevasses, Mapping):
        crevasses = generate_crevasses({"area": 100, **crevasses}, seed)
    return Hills(keys.get("amplitude", 0.0), keys.get("frequency", 0.0), crevasses)
