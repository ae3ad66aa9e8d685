"""Tidies Esri ASCII and XYZ files for GDAL, which would read a typo in them as a zero."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.exceptions import InputError
from atf_ros.scenario.grids import gis
from atf_ros.scenario.grids.stored import StoredGrid, require_within_limit
from atf_ros.scenario.text.cells import refuse
from atf_ros.scenario.text.mistakes import shown
from atf_ros.scenario.text.number_table import Table, refuse_corner
from atf_ros.scenario.text.scalars import plain_text

_NUMBER = r"[-+]?(?:(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?|nan|NaN|NAN)"
_ESRI_KEY = re.compile(
    r"\s*(n(?:cols|rows)|[xy]llc(?:orner|enter)|cellsize|d[xy]|nodata_value)[ \t]+(\S+)[ \t]*\n",
    re.IGNORECASE,
)
_EAST = re.compile(r"(x|e|east(ing)?|lon(g|gitude)?)([ _(\[].*)?", re.IGNORECASE)
_NORTH = re.compile(r"(y|n|north(ing)?|lat(itude)?)([ _(\[].*)?", re.IGNORECASE)
_BLOCK = 50_000  # points


def read_esri(path: Path, text: str, start: int) -> StoredGrid:
    """Read an Esri ASCII grid whose header begins at `start`."""
    gis.require_rasterio(path, "AAIGrid")
    header = {}
    while key := _ESRI_KEY.match(text, start):
        header[key[1].lower()], start = plain_text(key[2]).replace(",", "."), key.end()
    numbers = all(re.fullmatch(_NUMBER, value) for value in header.values())
    if not (numbers and all(header.get(key, "").isdigit() for key in ("ncols", "nrows"))):
        advice = "write lines such as ncols 5, with a space between the word and its number"
        raise InputError(f"{path}: has a damaged Esri header; {advice}")
    wanted = int(header["ncols"]) * int(header["nrows"])
    require_within_limit(path, wanted)
    tidy, count = [f"{key} {value}" for key, value in header.items()], 0
    first_line = text.count("\n", 0, start) + 1
    for number, line in enumerate(text[start:].split("\n"), first_line):
        if cells := plain_text(line).replace(",", ".").split():
            try:
                np.array(cells, dtype=float)
            except ValueError:
                typo = next(cell for cell in line.split() if not re.fullmatch(_NUMBER, cell))
                refuse(str(path), number, f"{shown(typo)} is not a height; write a number")
            count += len(cells)
            tidy.append(f" {' '.join(cells)}".lower())
    if count != wanted:
        raise InputError(f"{path}: has {count:,} heights, and its header promises {wanted:,}")
    return gis.read_raster(path, "AAIGrid", "\n".join([*tidy, ""]))


def lists_points(header: list[str], values: Array | None = None) -> bool:
    """Whether a table is rows of x, y and a height, going by its header or else its numbers."""
    if _named_columns(header):
        return True
    if values is None or values.shape[1] != 3 or len(values) < 4:
        return False
    across, up = (len(np.unique(column)) for column in values.T[:2])
    is_lattice = min(across, up) > 1 and across * up == len(values)
    return is_lattice and len(np.unique(values[:, 0] + 1j * values[:, 1])) == len(values)


def _named_columns(header: list[str]) -> tuple[int, int] | None:
    """Return which of the last three columns hold x and y."""
    east, north = (
        [column for column, name in enumerate(header[-3:]) if pattern.fullmatch(name)]
        for pattern in (_EAST, _NORTH)
    )
    return (east[0], north[0]) if len(header) in (3, 4) and east and north else None


def read_points(path: Path, table: Table) -> StoredGrid:
    """Read rows of x, y and a height, in any order."""
    gis.require_rasterio(path, "XYZ")
    refuse_corner(table, str(path))
    named, width = _named_columns(table.header), table.values.shape[1]
    if width != 3 and not (named and width == 4):
        raise InputError(f"{path}: has {width} columns; an XYZ file has x, y and a height")
    east, north = named or (0, 1)
    x, y, heights = (table.values[:, column - 3] for column in (east, north, 3 - east - north))
    across, up = len(np.unique(x)), len(np.unique(y))
    if min(across, up) < 2 or across * up > 4 * len(x):
        advice = "interpolate them to one, as gdal_grid does"
        raise InputError(f"{path}: lists points that do not fill a regular grid; {advice}")
    order = np.lexsort((x, -y))
    for twice in order[1:][(np.diff(x[order]) == 0) & (np.diff(y[order]) == 0)][:1]:
        raise InputError(f"{path}: lists the point {x[twice]:.15g}, {y[twice]:.15g} twice")
    # GDAL is given each point's number, as it would round a height and fill a gap with 0.
    rows = np.column_stack((x[order], y[order], order + 1))
    blocks = np.split(rows, range(_BLOCK, len(rows), _BLOCK))
    text = "".join("%r %r %d\n" * len(block) % tuple(block.ravel().tolist()) for block in blocks)
    with gis.opened(path, "XYZ", text) as dataset:
        grid = gis.placement_of(dataset, path)
        numbers = gis.north_up(dataset.read(1), dataset).astype(int).clip(0)
    if np.count_nonzero(numbers) != len(x):
        raise InputError(f"{path}: lists points that are not evenly spaced; use gdal_grid")
    grid.values, grid.unit = gis.with_undeclared_voids(np.append(np.nan, heights))[numbers], 1.0
    if named and table.header[east - 3].lower().startswith("lon"):
        grid.coordinates = grid.coordinates or "degrees"
    return grid
