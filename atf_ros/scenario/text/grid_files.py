"""Reads an elevation grid from a grey image or a table."""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.exceptions import InputError
from atf_ros.scenario import limits
from atf_ros.scenario.text.files import read_text
from atf_ros.scenario.text.grid_table import read_table

_IMAGE_SUFFIXES = (".png", ".tif", ".tiff", ".jpg", ".jpeg", ".bmp", ".pgm", ".gif")
# Pillow hands some other formats to outside programs.
_IMAGE_FORMATS = ("PNG", "TIFF", "JPEG", "BMP", "PPM", "GIF")
_MOST_HEIGHT = 1e9


def read_grid(path: Path) -> Array:
    """Return the values, first row first. An image runs from 0 for black to 1 for white."""
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path}: is a workbook; save the sheet as CSV")
    if path.suffix.lower() in _IMAGE_SUFFIXES:
        heights = _read_image(path)
    else:
        heights = read_table(read_text(path, limits.GRID_BYTES), str(path))
    if min(heights.shape) < 2:
        rows, columns = heights.shape
        raise InputError(f"{path}: has {rows} by {columns} heights; a grid needs at least 2 by 2")
    if not (np.abs(heights) <= _MOST_HEIGHT).all():
        raise InputError(f"{path}: has heights that are not finite, or beyond 1e9; fill the gaps")
    return heights


def _read_image(path: Path) -> Array:
    from PIL import Image, ImageOps

    too_large = f"{path}: is over the limit of {limits.GRID_VALUES:,} pixels; scale it down"
    Image.init()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with Image.open(path, formats=_IMAGE_FORMATS) as stored:
                if stored.width * stored.height > limits.GRID_VALUES:
                    raise InputError(too_large)
                image = ImageOps.exif_transpose(stored) or stored
                if image.mode == "F":
                    return np.asarray(image, dtype=float)
                if image.mode.startswith("I"):
                    return np.asarray(image, dtype=float) / 65535.0
                pixels = np.asarray(image.convert("RGBA"))
    except Image.DecompressionBombError as error:
        raise InputError(too_large) from error
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"{path}: is not a readable image ({error}); save it as a PNG") from error
    # JPEG leaves a grey picture's channels a little apart.
    if np.ptp(pixels[..., :3], axis=2).max() > 8:
        raise InputError(f"{path}: is in colour, which has no order of height; save it in grey")
    if pixels[..., 3].min() < 255:
        raise InputError(f"{path}: has transparent pixels, which have no height; fill them")
    return pixels[..., :3].mean(axis=2) / 255.0
