"""Reads a run folder as plain data. The scenario is not built, so no user code runs."""

from __future__ import annotations

import csv
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np
from ruamel.yaml import YAML, YAMLError

from atf_ros.core.arrays import Array
from atf_ros.exceptions import InputError
from atf_ros.results.geometry import Geometry
from atf_ros.results.incidents import Incident
from atf_ros.results.recording import Recording
from atf_ros.results.run_folder import (
    FOLDER_FORMAT,
    INCIDENTS_FILE,
    MANIFEST_FILE,
    SCENARIO_FILE,
    SUMMARY_FILE,
    TRACE_FILE,
    terrain_keys_of,
)
from atf_ros.results.trace import TEAM_COLUMNS
from atf_ros.robots.models import Workspace
from atf_ros.robots.plant import POSITION_SIZES
from atf_ros.scenario.keys.terrain import build_terrain
from atf_ros.scenario.maps import read_map

_SCENARIO_KEYS = ("name", "seed", "tolerance", "law", "problem", "events")
_LAW_KEYS = ("alpha1", "alpha2", "tracker")


def read_run(folder: Path) -> Recording:
    """Read a run folder of any format up to this version's, finished or not."""
    _require_run_folder(folder)
    with reading(folder / MANIFEST_FILE) as path:
        described = _read_manifest(path)
    with reading(folder / SCENARIO_FILE) as path:
        scenario = YAML(typ="safe", pure=True).load(path)
        _require(scenario, _SCENARIO_KEYS)
        _require(scenario["law"], _LAW_KEYS)
        keys = terrain_keys_of(scenario)
        terrain = None if keys is None else build_terrain(deepcopy(keys), scenario["seed"], folder)
        workspace = _workspace(scenario, folder)
    # The summary is read first: in a live run, it must not be newer than the trace.
    with reading(folder / SUMMARY_FILE) as path:
        summary = json.loads(path.read_text(encoding="utf-8")) if path.exists() else None
        if summary is not None:
            _require(summary, ("status", "time"))
    with reading(folder / TRACE_FILE) as path:
        columns = _read_trace(path)
        if len(columns["time"]):
            pose = ("x0", "u0") if described["radii"] is None else ("x", "y", "heading", "ux", "uy")
            for name in described["names"]:
                _require(columns, tuple(f"{name}/{field}" for field in (*pose, "active")))
    with reading(folder / INCIDENTS_FILE) as path:
        incidents = _read_incidents(path)
    return Recording(
        folder=folder,
        scenario=scenario,
        terrain=terrain,
        workspace=workspace,
        columns=columns,
        summary=summary,
        incidents=incidents,
        **described,
    )


def _require_run_folder(folder: Path) -> None:
    with reading(folder):
        if (folder / MANIFEST_FILE).is_file():
            return
        if not folder.is_dir():
            raise InputError(f"there is no folder {folder}")
        inside = sorted(folder.glob(f"*/{MANIFEST_FILE}"), key=lambda path: path.stat().st_mtime)
    hint = f" The newest run inside it is {inside[-1].parent}" if inside else ""
    raise InputError(f"{folder} is not a run folder: it has no {MANIFEST_FILE}.{hint}")


@contextmanager
def reading(path: Path) -> Iterator[Path]:
    """Name the file in whatever goes wrong with it."""
    try:
        yield path
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except KeyError as error:
        raise InputError(f"{path} is damaged: it has no {error}") from error
    except (ValueError, TypeError, IndexError, YAMLError, csv.Error) as error:
        raise InputError(f"{path} is damaged: {error}") from error


def _require(mapping: Mapping[str, Any], keys: tuple[str, ...]) -> None:
    for key in keys:
        if key not in (mapping or ()):
            raise KeyError(key)


def _read_manifest(path: Path) -> dict[str, Any]:
    manifest = json.loads(path.read_text(encoding="utf-8"))
    if manifest["format"] > FOLDER_FORMAT:
        raise InputError(
            f"{path.parent} is a run folder of format {manifest['format']}, and this atf_ros reads "
            f"up to format {FOLDER_FORMAT}. Upgrade atf_ros."
        )
    robots = manifest["robots"]
    has_bodies = "radius" in robots[0]
    turns, geometry = np.array([robot.get("turns", False) for robot in robots], bool), None
    if "position_size" in robots[0]:
        sizes = np.array([robot["position_size"] for robot in robots], int)
        if not np.isin(sizes, (0, *POSITION_SIZES)).all():
            raise ValueError("a position_size is not 0, 2 or 3")
        has_reference = np.array([robot["has_reference"] for robot in robots], bool)
        geometry = Geometry(sizes, has_reference, turns)
    return {
        **{key: str(manifest[key]) for key in ("command", "version", "created")},
        "team_size": int(manifest["team_size"]),
        "contact_distance": float(manifest["contact_distance"]),
        "names": tuple(str(robot["name"]) for robot in robots),
        "radii": np.array([robot["radius"] for robot in robots], float) if has_bodies else None,
        "turns": turns,
        "declared_geometry": geometry,
        "links": np.array(manifest["links"], int).reshape(-1, 2),
    }


def _workspace(scenario: Mapping[str, Any], folder: Path) -> Workspace:
    known = (disc for disc in scenario.get("obstacles", ()) if disc.get("known", True))
    obstacles = [[*disc["center"], disc["radius"]] for disc in known]
    floor = read_map(folder / scenario["map"]["file"])[0] if "map" in scenario else None
    arena = scenario.get("arena")
    corners = np.column_stack((arena["x"], arena["y"])).astype(float) if arena else None
    return Workspace(corners, np.reshape(obstacles, (-1, 3)), floor)


def _whole_lines(path: Path) -> list[str]:
    """What follows the last line break is a line that a killed run left half written."""
    return path.read_text(encoding="utf-8").split("\n")[:-1] if path.exists() else []


def _read_incidents(path: Path) -> tuple[Incident, ...]:
    return tuple(
        Incident(float(keys["time"]), *(str(keys[key]) for key in Incident._fields[1:]))
        for keys in map(json.loads, _whole_lines(path))
    )


def _read_trace(path: Path) -> dict[str, Array]:
    header, *lines = _whole_lines(path) or [",".join(TEAM_COLUMNS)]
    names = next(csv.reader([header]))
    table = np.empty((len(lines), len(names)))
    for number, line in enumerate(lines):
        try:
            table[number] = np.array(line.split(","), dtype=float).reshape(len(names))
        except ValueError:
            raise ValueError(f"line {number + 2} is not {len(names)} numbers") from None
    columns = dict(zip(names, table.T, strict=True))
    _require(columns, TEAM_COLUMNS)
    return columns
