"""Reads a map as Nav2's map_server does: a YAML file, and the image that it names."""

from __future__ import annotations

import json
import math
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from atf_ros.core.arrays import Array, Mask
from atf_ros.exceptions import InputError
from atf_ros.robots.floor_map import FREE, OCCUPIED, OUTLINE_SPACING, UNKNOWN, FloorMap
from atf_ros.scenario import limits
from atf_ros.scenario.grids.pictures import SUFFIXES, open_image
from atf_ros.scenario.text.files import find_file, read_text
from atf_ros.scenario.text.mistakes import Mistakes, shown, suggestion
from atf_ros.scenario.text.scalars import as_number
from atf_ros.scenario.text.yaml_reader import Unreadable, YamlReader

_MODES = ("trinary", "scale", "raw")
_FLAGS = {"true": 1, "yes": 1, "y": 1, "on": 1, "false": 0, "no": 0, "n": 0, "off": 0}
_RANGES = {
    "resolution": (1e-4, 100.0),
    "occupied_thresh": (0.0, 100.0),
    "free_thresh": (0.0, 100.0),
}
#: The grey in which map_saver writes what was never explored.
_UNEXPLORED = 205


@dataclass(frozen=True)
class MapFile:
    """The keys of a map's YAML file."""

    image: str
    resolution: float
    origin: tuple[float, float, float]
    negate: int
    occupied_thresh: float
    free_thresh: float
    mode: str

    def as_text(self, image: str) -> str:
        """Return a file that means the same, for a copy of the image."""
        keys = asdict(replace(self, image=image))
        return "".join(f"{key}: {json.dumps(value)}\n" for key, value in keys.items())


def read_map_file(path: Path, notes: list[str] | None = None) -> MapFile:
    """Read the keys, and find the image. Any warning is added to `notes`."""
    if path.suffix.lower() in SUFFIXES:
        raise InputError(f"{path}: is an image; name the map's YAML file, which gives its scale")
    mistakes, tree = Mistakes(str(path)), None
    with suppress(Unreadable):
        tree = YamlReader(mistakes).read(read_text(path, limits.MAP_FILE_BYTES))
    mistakes.raise_if_any()
    keys: dict[str, Any] = tree if isinstance(tree, dict) else {}
    if missing := [key for key in ("image", "origin", "negate", *_RANGES) if not keys.get(key)]:
        raise InputError(f"{path}: is not a Nav2 map, since it lacks {', '.join(missing)}")

    def refuse(key: str, wanted: str) -> InputError:
        found = shown(given := keys[key])
        if isinstance(given, list):
            found = f"[{', '.join(map(shown, given[:6]))}{', ...' * (len(given) > 6)}]"
        return InputError(f"{path}: {key} must be {wanted}, not {found}")

    numbers = {key: _number(keys[key]) for key in _RANGES}
    for key, (least, most) in _RANGES.items():
        if not least <= numbers[key] <= most:
            raise refuse(key, f"a number from {least:g} to {most:g}")
    origin = list(map(_number, keys["origin"])) if isinstance(keys["origin"], list) else []
    if len(origin) == 3 and math.isnan(origin[2]):
        yaw = shown(keys["origin"][2])
        raise InputError(f"{path}: the origin's yaw is {yaw}; write 0, unless the map is turned")
    if len(origin) != 3 or not sum(map(abs, origin)) < 1e9:
        raise refuse("origin", "three numbers, [x, y, yaw]")
    negate = _FLAGS.get(str(keys["negate"]).lower(), _number(keys["negate"]))
    if not float(negate).is_integer():
        raise refuse("negate", "0 or 1")
    if (mode := str(keys.get("mode") or "trinary").lower()) not in _MODES:
        raise InputError(f"{path}: unknown mode {shown(mode)}; {suggestion(mode, _MODES)}")
    image = _find_image(str(keys["image"]), path, [] if notes is None else notes)
    corner = origin[0], origin[1], origin[2]
    return MapFile(str(image), origin=corner, negate=int(negate != 0), mode=mode, **numbers)


def read_map(path: Path) -> tuple[FloorMap, list[str]]:
    """Return the map, and any warnings about it."""
    notes: list[str] = []
    keys = read_map_file(path, notes)
    grey, opaque = _read_image(Path(keys.image))
    values, is_free = _cell_of_each_grey(keys)
    cells, free = values[grey], is_free[grey]
    if opaque is not None and keys.mode != "raw":
        cells[~opaque], free[~opaque] = UNKNOWN, False
    if not free.any():
        raise InputError(f"{path}: has no free cell; check negate and free_thresh")
    borders = np.count_nonzero(free[1:] != free[:-1]) + np.count_nonzero(
        free[:, 1:] != free[:, :-1]
    )
    borders += 2 * sum(free.shape)
    if borders * max(keys.resolution / OUTLINE_SPACING, 1.0) > limits.MAP_OUTLINE:
        raise InputError(
            f"{path}: has {borders * keys.resolution / 1000:,.0f} km of walls, which is too large "
            "or too speckled; check its resolution, or clean the image"
        )
    if keys.mode != "raw" and is_free[_UNEXPLORED] and (grey == _UNEXPLORED).any():
        notes.append(
            f"{path}: grey {_UNEXPLORED}, in which Nav2 saves unexplored space, is free with "
            f"free_thresh {keys.free_thresh:g}, here as in Nav2; set 0.196 to keep robots out of it"
        )
    return FloorMap(cells, keys.resolution, keys.origin, free), notes


def _find_image(name: str, path: Path, notes: list[str]) -> Path:
    """Take the image beside the file, if its path is that of the computer which saved the map."""
    try:
        return find_file(name, [path.parent])
    except InputError as error:
        written = PureWindowsPath(name)  # which understands both kinds of slash
        if written.anchor or name.startswith("~"):
            with suppress(InputError):
                beside = find_file(written.name, [path.parent])
                notes.append(
                    f"{path}: there is no {name}, so the image beside the file is used; write "
                    f"image: {written.name}, which Nav2's map_server needs"
                )
                return beside
        advice = str(error).replace("the scenario's", "the map's")
        raise InputError(f"{path}: its image is missing: {advice}") from error


def _number(value: object) -> float:
    number = as_number(value)
    return math.nan if number is None else float(number)


def _cell_of_each_grey(keys: MapFile) -> tuple[Array, Mask]:
    """Return the cell's value, and whether a robot may drive there, for greys 0 to 255."""
    greys = np.arange(256)
    if keys.mode == "raw":
        values = np.where(greys <= OCCUPIED, greys, UNKNOWN)
        return values.astype(np.int8), (greys <= 100 * keys.free_thresh) & (greys < OCCUPIED)
    # Single precision, as in Nav2, which decides a grey that falls on a threshold.
    share = greys.astype(np.float32) / np.float32(255)
    share = share if keys.negate else np.float32(1) - share
    low, high = np.float32(keys.free_thresh), np.float32(keys.occupied_thresh)
    values = np.full(256, UNKNOWN)
    if keys.mode == "scale" and low < high:
        values = np.floor((share - low) / (high - low) * np.float32(100) + 0.5)
    values = np.where(share <= low, FREE, np.where(share >= high, OCCUPIED, values))
    return values.astype(np.int8), share <= low


def _read_image(path: Path) -> tuple[Array, Mask | None]:
    """Return the greys, bottom row first, and which pixels are opaque if not all need be."""
    too_large = f"is over the limit of {limits.MAP_CELLS:,} cells; crop it, or scale it down"
    with open_image(path, limits.MAP_CELLS, too_large) as image:
        if image.mode.startswith("I"):
            return (np.asarray(image).clip(0, 65535) // 257).astype(np.uint8)[::-1], None
        if "A" not in image.mode and "transparency" not in image.info:
            return np.asarray(image.convert("L"))[::-1], None
        pixels = np.asarray(image.convert("RGBA").convert("LA"))[::-1]
    return pixels[..., 0], pixels[..., 1] == 255
