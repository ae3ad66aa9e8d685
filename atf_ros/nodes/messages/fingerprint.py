"""One number for all that a team's robots must agree on."""

from __future__ import annotations

import codecs
import hashlib
import json
from pathlib import Path, PurePath
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from atf_ros.core.problem import Problem
from atf_ros.problems import PROBLEMS
from atf_ros.scenario.draft import AUTOMATIC
from atf_ros.scenario.grids.sidecars import copies_of
from atf_ros.scenario.keys.law import law_files
from atf_ros.scenario.keys.user_classes import class_files
from atf_ros.scenario.model import Scenario

# Kept, so that a file that is edited under a running robot does not change what it claims to run.
_KNOWN: WeakKeyDictionary[Scenario, int] = WeakKeyDictionary()


def team_fingerprint(scenario: Scenario) -> int:
    """Hash what robots must agree on into 48 bits, which a float64 holds exactly.

    That is the names, the graph, the rates, the law, the problem with every robot's data, and the
    contents of a class's file, a grid and a map. It leaves out what concerns one robot alone, and
    the folders that those files are kept in. A user's own parameters and data count as written,
    even if they look like paths.
    """
    if scenario not in _KNOWN:
        text = json.dumps(_canonical(_shared(scenario)), sort_keys=True)
        _KNOWN[scenario] = int.from_bytes(hashlib.sha256(text.encode()).digest()[:6], "big")
    return _KNOWN[scenario]


def _shared(scenario: Scenario) -> list[Any]:
    # The simulated world may be noisy, so its first readings and the gains from it are left out.
    graph, world = scenario.graph, scenario.costs.world_keys
    gains = {"alpha1": scenario.law["alpha1"], "integral": scenario.integral}
    gains |= dict.fromkeys(scenario.document.get(AUTOMATIC, ()) if world else (), "auto")
    shared = [
        scenario.names,
        [graph.source, graph.target, graph.weight, scenario.rates],
        [gains["alpha1"], scenario.alpha2, scenario.tracker, scenario.lost_after],
        _without_locations(scenario.document["problem"]),
        {key: rows for key, rows in scenario.costs.data.items() if key not in world},
    ]
    # What is not used adds nothing, so that such a team still talks to earlier releases.
    extras: dict[str, Any] = {
        "integral": gains["integral"],
        "momentum": scenario.momentum,
        "heartbeat": scenario.trigger and scenario.trigger.heartbeat,
        "radio": scenario.radio,
        "files": [_digest(path) for path in _files_of_problem(scenario)],
    }
    if not (law := scenario.chosen_law).is_built_in:
        files = sorted(_digest(path) for path in law_files(law))
        extras["law"] = [PurePath(law.name).name, dict(law.parameters), files]
    if (aggregate := scenario.costs.aggregate) is not None:
        extras["aggregate"] = [aggregate.names, aggregate.limits]
    extras["sensors"] = [sorted(sensors) for sensors in scenario.sensors]
    if (floor := scenario.workspace.floor) is not None:
        cells = hashlib.sha256(floor.cells.astype(np.int8).tobytes() + floor.free.tobytes())
        extras["map"] = [cells.hexdigest(), floor.cells.shape, floor.resolution, floor.origin]
    return [*shared, *({key: value} for key, value in extras.items() if value)]


def _without_locations(keys: dict[str, Any]) -> dict[str, Any]:
    """Drop what loading resolved to a path on this host. The files count by their contents."""
    if keys["type"] not in PROBLEMS:
        return {**keys, "type": PurePath(keys["type"]).name}
    if grid := keys.get("terrain", {}).get("grid"):
        # A run folder keeps its own copy of an elevation grid, under a name of its own.
        unnamed = {key: value for key, value in grid.items() if key != "file"}
        return {**keys, "terrain": {**keys["terrain"], "grid": unnamed}}
    return keys


def _files_of_problem(scenario: Scenario) -> list[Path]:
    """The files of a user's class and of the problems that it derives from, or of a grid."""
    keys = scenario.document["problem"]
    if keys["type"] in PROBLEMS:
        grid = keys.get("terrain", {}).get("grid")
        return list(copies_of(Path(grid["file"])).values()) if grid else []
    return class_files(type(scenario.costs.problem), Problem)


def _digest(path: Path) -> str:
    """Hash a file, whichever system's editor or git last wrote its line ends."""
    contents = path.read_bytes().removeprefix(codecs.BOM_UTF8)
    if b"\0" not in contents:
        contents = contents.replace(b"\r\n", b"\n").replace(b"\r", b"\n").rstrip(b"\n")
    return hashlib.sha256(contents).hexdigest()


def _canonical(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _canonical(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_canonical(item) for item in value]
    if isinstance(value, int | float | np.number):
        # Nine digits would not tell apart two UTM coordinates a few millimetres from each other.
        return format(float(value) + 0.0, ".6f" if 1e3 <= abs(float(value)) < 1e9 else ".9g")
    return value if isinstance(value, str) else repr(value)
