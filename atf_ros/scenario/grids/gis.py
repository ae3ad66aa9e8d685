"""Reads a raster through rasterio, with its position, units and voids."""

from __future__ import annotations

import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from atf_ros.exceptions import InputError
from atf_ros.installing import pip_advice
from atf_ros.scenario.grids.pictures import read_picture
from atf_ros.scenario.grids.sidecars import copies_of
from atf_ros.scenario.grids.stored import KEY, StoredGrid, require_within_limit
from atf_ros.scenario.text.number_table import NO_DATA

_FORMATS = {
    "GTiff": "a GeoTIFF",
    "AAIGrid": "an Esri ASCII grid",
    "SRTMHGT": "an SRTM tile",
    "XYZ": "an XYZ grid",
}
_HEIGHT_UNITS = {
    r"m|met(er|re)s?": 1.0,
    r"(us.?(survey)?.?(ft|foot|feet))|(ft|foot).?us": 1200 / 3937,
    r"(international.)?(ft|foot|feet)": 0.3048,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
    r"km|kilomet(er|re)s?": 1000.0,
}


def require_rasterio(path: Path, driver: str) -> Any:
    """Return the rasterio module, or say how to install it."""
    try:
        import rasterio
    except ImportError as error:
        advice = pip_advice("'atf_ros[geo]'", in_clone=False)
        raise InputError(f"{path}: reading {_FORMATS[driver]} needs rasterio; {advice}") from error
    return rasterio


def read_raster(path: Path, driver: str, text: str | None = None) -> StoredGrid:
    """Read the file, or a tidied `text` in its place. Voids are NaN."""
    with opened(path, driver, text) as dataset:
        grid = placement_of(dataset, path)
        if dataset.count > 2 or dataset.colorinterp[0].name == "palette":
            grid.values = north_up(_read_bands(dataset, path), dataset)
            return grid
        if dataset.dtypes[0].startswith("complex"):
            raise InputError(f"{path}: holds complex numbers, which are not heights")
        values = dataset.read(1, out_dtype="float64")
        kind = np.dtype(dataset.dtypes[0])
        values[dataset.read_masks(1) == 0] = np.nan
        grid.values = north_up(with_undeclared_voids(values), dataset)
        if driver == "GTiff" and kind.kind in "iu":
            grid.white = 255.0 if kind.itemsize == 1 else 65535.0
        metres = _height_unit(dataset, grid)
        grid.unit, grid.offset = metres * dataset.scales[0], metres * dataset.offsets[0]
        return grid


@contextmanager
def opened(path: Path, driver: str, text: str | None) -> Iterator[Any]:
    """Open a file with one driver, in a folder where GDAL finds only it and its sidecars."""
    rasterio = require_rasterio(path, driver)
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        files = {Path(scratch, name): file for name, file in copies_of(path).items()}
        main = next(iter(files))
        for link, file in files.items():
            if link == main and text is not None:
                link.write_text(text, encoding="utf-8")
            else:
                link.symlink_to(file)
        options = {"AAIGRID_DATATYPE": "Float64", "GTIFF_REPORT_COMPD_CS": "YES"}
        try:
            with rasterio.Env(**options), rasterio.open(main, driver=driver) as dataset:
                require_within_limit(path, dataset.width * dataset.height)
                yield dataset
        except (rasterio.errors.RasterioError, OSError, ValueError) as error:
            reason = " ".join(str(error.__cause__ or error).replace(str(main), path.name).split())
            advice = "export it again"
            if driver == "SRTMHGT":
                advice = "a tile must be whole, and named for its corner, as in N45E006.hgt"
            elif driver == "XYZ":
                advice = "it lists points, which must lie on a regular grid, as gdal_grid makes"
            message = f"{path}: is not readable as {_FORMATS[driver]} ({reason}); {advice}"
            raise InputError(message) from error


def placement_of(dataset: Any, path: Path) -> StoredGrid:
    """Return the cell size and the origin, in a grid that has no values yet."""
    grid, transform, crs = StoredGrid(np.zeros((0, 0))), dataset.transform, dataset.crs
    if transform.b or transform.d or (transform.is_identity and dataset.gcps[0]):
        advice = f"straighten it with: gdalwarp -r bilinear {path.name} straight.tif"
        raise InputError(f"{path}: is rotated or warped; {advice}")
    if _is_unplaced(dataset):
        return grid
    factor = 1.0
    if crs and crs.is_geographic:
        grid.coordinates = "degrees"
    elif crs:
        grid.coordinates = "metres"
        factor = crs.linear_units_factor[1] if crs.is_projected else 1.0
        if re.search("Pseudo.Mercator|Mercator_Auxiliary", crs.to_wkt()):
            grid.notes.append(
                "is in Web Mercator, whose metres are shorter than the ground's away from the "
                "equator; for true distances, reproject it to UTM with gdalwarp -t_srs"
            )
    west = min(transform.c + transform.a * column for column in (0.5, dataset.width - 0.5))
    south = min(transform.f + transform.e * row for row in (0.5, dataset.height - 0.5))
    grid.cell = (factor * abs(transform.a), factor * abs(transform.e))
    grid.origin = (factor * west, factor * south)
    return grid


def north_up(values: Any, dataset: Any) -> Any:
    """Put north first and west on the left."""
    if _is_unplaced(dataset):
        return values
    return values[:: -1 if dataset.transform.e > 0 else 1, :: -1 if dataset.transform.a < 0 else 1]


def with_undeclared_voids(values: Any) -> Any:
    """Turn the usual marks of a missing height into NaN, in place."""
    for void in (*(values == mark for mark in NO_DATA), values < -1e30, values > 1e30):
        values[void] = np.nan
    return values


def _is_unplaced(dataset: Any) -> bool:
    return dataset.driver == "GTiff" and dataset.transform.is_identity and not dataset.crs


def _read_bands(dataset: Any, path: Path) -> Any:
    if dataset.dtypes[0] == "uint8":
        return read_picture(path)
    advice = f"keep the heights with: gdal_translate -b 1 {path.name} heights.tif"
    raise InputError(f"{path}: has {dataset.count} bands; {advice}")


def _height_unit(dataset: Any, grid: StoredGrid) -> float:
    crs, name = dataset.crs, (dataset.units[0] or "").strip().lower()
    for pattern, metres in _HEIGHT_UNITS.items():
        if re.fullmatch(pattern, name):
            return metres
    if crs and (vertical := re.search(r'VERT_?CS.*UNIT\["[^"]*",([0-9.]+)', crs.to_wkt())):
        return float(vertical[1])
    if name or (crs and crs.is_projected and crs.linear_units_factor[1] != 1.0):
        what = f"gives the unit {name!r}" if name else f"is laid out in {crs.linear_units}"
        advice = f"if they are not, set {KEY}.height_unit"
        grid.unit_doubt = f"{what}, and its heights are read as metres; {advice}"
    return 1.0
