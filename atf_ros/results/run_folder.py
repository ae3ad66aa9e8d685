"""Makes a run folder, with all that is known before the run. docs/runs.md describes the format."""

from __future__ import annotations

import json
import math
import re
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from ruamel.yaml import YAML

from atf_ros.exceptions import AtfError, InputError
from atf_ros.results.contact import contact_distance
from atf_ros.results.geometry import geometry_of
from atf_ros.results.thinning import traced_robots
from atf_ros.scenario.changes import key_of, override_value
from atf_ros.scenario.grids.sidecars import copies_of
from atf_ros.scenario.keys.law import LAW_FOLDER, law_files
from atf_ros.scenario.maps import read_map_file
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.text.robot_table import write_robots
from atf_ros.version import __version__

FOLDER_FORMAT = 1
SCENARIO_FILE, SUMMARY_FILE = "scenario.yaml", "summary.json"
TRACE_FILE, MANIFEST_FILE, INCIDENTS_FILE = "trace.csv", "run.json", "incidents.jsonl"
ROBOTS_FILE, GRAPH_FILE, MAP_FILE = "robots.csv", "graph.csv", "map.yaml"
#: A longer list or matrix goes in a table: as YAML it is slow, and could outgrow the limit.
MOST_LISTED_ROBOTS, MOST_LISTED_ROWS = 2000, 100


def create_run_folder(scenario: Scenario, out: Path | None, command: str) -> Path:
    """Make `out`, or a new folder under runs/, with the resolved scenario and the manifest."""
    document = _plain(scenario.document)
    if command == "monitor":  # A real team plays no events, and its own changes are added later.
        document["events"] = [event for event in document["events"] if "set" not in event]
    written: list[Path] = []
    try:
        folder = fresh_folder(out, scenario.name)
        # Exclusive, so that two runs given the same folder at once cannot both have it.
        with (folder / MANIFEST_FILE).open("x", encoding="utf-8") as file:
            written += [folder / MANIFEST_FILE, folder / SCENARIO_FILE]
            file.write(json.dumps(_manifest(scenario, command)) + "\n")
        for name, source in _redirect_to_copies(document).items():
            written.append(folder / name)
            shutil.copyfile(source, written[-1])
        if files := law_files(scenario.chosen_law):
            (folder / LAW_FOLDER).mkdir()
            for source in files:
                written.append(folder / LAW_FOLDER / source.name)
                shutil.copyfile(source, written[-1])
        if "map" in document:
            keys = read_map_file(Path(document["map"]["file"]))
            image = f"map-image{Path(keys.image).suffix}"
            written += [folder / image, folder / MAP_FILE]
            shutil.copyfile(keys.image, folder / image)
            (folder / MAP_FILE).write_text(keys.as_text(image), encoding="utf-8")
            document["map"]["file"] = MAP_FILE
        if isinstance(document["robots"], list) and len(document["robots"]) > MOST_LISTED_ROBOTS:
            written.append(folder / ROBOTS_FILE)
            write_robots(document["robots"], written[-1])
            document["robots"] = {"file": ROBOTS_FILE}
        if len(matrix := document["graph"].get("adjacency", ())) > MOST_LISTED_ROWS:
            written.append(folder / GRAPH_FILE)
            np.savetxt(written[-1], matrix, "%.17g", ",")
            document["graph"]["adjacency"] = GRAPH_FILE
        _write_yaml(document, folder / SCENARIO_FILE)
    except OSError as error:
        # Leave the folder empty, so that the same command works once there is room.
        for path in written:
            with suppress(OSError):
                path.unlink()
        if written:
            shutil.rmtree(written[0].parent / LAW_FOLDER, ignore_errors=True)
        raise InputError(
            f"cannot write the run folder {error.filename or out or 'runs'}: {error.strerror}. "
            "Give another with --out."
        ) from error
    return folder


def record_change(folder: Path, time: float, overrides: Sequence[str]) -> None:
    """Add a change to the folder's scenario as an event, so that a simulation repeats it."""
    path, partial = folder / SCENARIO_FILE, folder / f"{SCENARIO_FILE}.partial"
    values = {key_of(each): override_value(each) for each in overrides}
    try:
        document = YAML(typ="safe", pure=True).load(path)
        document["events"].append({"at": round(time, 3), "set": _plain(values)})
        if time >= document["duration"]:
            document["duration"] += math.ceil(time)
        _write_yaml(document, partial)
        partial.replace(path)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise AtfError(f"cannot write {path}: {error.strerror}") from error


def _redirect_to_copies(document: dict[str, Any]) -> dict[str, Path]:
    """Point the document at copies of the files that it names, and return each one's source."""
    copies = {}
    if grid := (terrain_keys_of(document) or {}).get("grid"):
        copies = copies_of(Path(grid["file"]))
        grid["file"] = next(iter(copies))
    if isinstance(matrix := document["graph"].get("adjacency"), str):
        copies[GRAPH_FILE], document["graph"]["adjacency"] = Path(matrix), GRAPH_FILE
    return copies


def terrain_keys_of(document: Mapping[str, Any]) -> Any:
    """Return `problem.terrain`, or None. In a user's problem that key means what they like."""
    problem = document["problem"]
    return None if ":" in problem["type"] else problem.get("terrain")


def _plain(node: Any) -> Any:
    """Copy a document into built-in types, with nothing shared, so that YAML needs no tags."""
    if type(node) in (float, str):
        return node
    if isinstance(node, Mapping):
        return {key: _plain(value) for key, value in node.items()}
    if isinstance(node, list | tuple):
        return [_plain(value) for value in node]
    return node.tolist() if isinstance(node, np.ndarray | np.generic) else node


def _write_yaml(document: Any, path: Path) -> None:
    yaml = YAML(typ="safe", pure=True)
    yaml.default_flow_style = None
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.width = 100
    with path.open("w", encoding="utf-8") as file:
        yaml.dump(document, file)


def _manifest(scenario: Scenario, command: str) -> dict[str, Any]:
    """Describe the run, with what a report could otherwise learn only by building the scenario."""
    traced, graph, fleet = traced_robots(scenario.size), scenario.graph, scenario.fleet
    robots: list[dict[str, Any]] = [{"name": scenario.names[robot]} for robot in traced]
    if fleet is not None:
        for keys, robot in zip(robots, traced, strict=True):
            keys.update(radius=fleet[robot].radius, turns=not fleet[robot].holonomic)
    if (geometry := geometry_of(scenario)) is not None:
        for keys, robot in zip(robots, traced, strict=True):
            size, has_reference, turns = (column[robot].item() for column in geometry)
            keys.update(position_size=int(size), has_reference=has_reference, turns=turns)
    ends = np.column_stack((graph.source, graph.target))
    return {
        "format": FOLDER_FORMAT,
        "command": command,
        "version": __version__,
        "created": datetime.now().astimezone().isoformat(timespec="seconds"),
        "team_size": scenario.size,
        "contact_distance": contact_distance(scenario),
        "robots": robots,
        "links": np.searchsorted(traced, ends[np.isin(ends, traced).all(axis=1)]).tolist(),
    }


def fresh_folder(out: Path | None, name: str) -> Path:
    """Return `out` if it is new or empty, or with no `out` a dated folder under runs/."""
    if out is None:
        return _new_dated_folder(name)
    out.mkdir(parents=True, exist_ok=True)
    if any(out.iterdir()):
        raise InputError(f"{out} is not empty, and a run overwrites nothing. Give another --out.")
    return out


def _new_dated_folder(name: str) -> Path:
    title = re.sub(r"[^A-Za-z0-9_]+", "-", name).strip("-")[:60] or "run"
    stem = f"{title}-{datetime.now():%Y%m%d-%H%M%S}"
    Path("runs").mkdir(exist_ok=True)
    for attempt in count(1):
        folder = Path("runs", stem if attempt == 1 else f"{stem}-{attempt}")
        with suppress(FileExistsError):
            folder.mkdir()
            break
    return folder
