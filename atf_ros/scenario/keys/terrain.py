"""Builds the terrain that `problem.terrain` describes. No user code runs."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from atf_ros.problems.grid import ElevationGrid
from atf_ros.problems.terrain import Hills, Layers, Terrain
from atf_ros.scenario.generation import generate_crevasses
from atf_ros.scenario.text.files import find_file
from atf_ros.scenario.text.grid_files import read_grid


def build_terrain(keys: Mapping[str, Any], seed: int, folder: Path) -> Terrain:
    """Return the sum of the hills, the pits and the grid, whose file is relative to `folder`."""
    crevasses = keys.get("crevasses", ())
    if isinstance(crevasses, Mapping):
        crevasses = generate_crevasses({"area": 100, **crevasses}, seed)
    hills = Hills(keys.get("amplitude", 0.0), keys.get("frequency", 0.0), crevasses)
    if "grid" not in keys:
        return hills
    grid = keys["grid"]
    heights = grid.get("scale", 1.0) * read_grid(find_file(grid["file"], [folder]))
    ground = ElevationGrid(heights, grid.get("cell", 1.0), grid.get("origin", (0.0, 0.0)))
    return Layers(hills, ground) if hills.amplitude or crevasses else ground
