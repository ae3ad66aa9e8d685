"""Writes a run folder as the run goes. docs/runs.md describes the format."""

from __future__ import annotations

import csv
import json
import math
import os
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from ruamel.yaml import YAML

from atf_ros.core.arrays import Array, Mask
from atf_ros.exceptions import AtfError, InputError
from atf_ros.results.sample import Sample
from atf_ros.results.thinning import RowChooser, traced_robots
from atf_ros.scenario.grids.sidecars import copies_of
from atf_ros.scenario.maps import read_map_file
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.text.robot_table import write_robots
from atf_ros.version import __version__

FOLDER_FORMAT = 1
SCENARIO_FILE, SUMMARY_FILE = "scenario.yaml", "summary.json"
TRACE_FILE, MANIFEST_FILE = "trace.csv", "run.json"
ROBOTS_FILE, GRAPH_FILE, MAP_FILE = "robots.csv", "graph.csv", "map.yaml"
#: A longer list or matrix goes in a table: as YAML it is slow, and could outgrow the limit.
MOST_LISTED_ROBOTS, MOST_LISTED_ROWS = 2000, 100
#: Beyond this, in m, ten digits no longer hold a coordinate to a tenth of a micrometre.
_FAR = 1000.0

TEAM_COLUMNS = (
    "time", "e_opt", "e_wz", "cost", "separation", "active", "parts", "links_up", "delivery",
)  # fmt: skip
#: Follows the robots' columns in a triggered run. In any other, it would be a straight line.
MESSAGES_COLUMN = "messages"
#: The last column of a run whose optimum may move.
LAG_COLUMN = "distance"


def intruder_field(axis: int) -> str:
    """Name one coordinate of an intruder in the trace."""
    return f"intruder_{'xyz'[axis] if axis < 3 else axis}"


def create_run_folder(scenario: Scenario, out: Path | None, command: str) -> Path:
    """Make `out`, or a new folder under runs/, with the resolved scenario and the manifest."""
    document = _plain(scenario.document)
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
        raise InputError(
            f"cannot write the run folder {error.filename or out or 'runs'}: {error.strerror}. "
            "Give another with --out."
        ) from error
    return folder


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
    contact = 0.0
    if fleet is not None:
        contact = float(np.sort(fleet.column("radius"))[:2].sum())
        for keys, robot in zip(robots, traced, strict=True):
            keys.update(radius=fleet[robot].radius, turns=not fleet[robot].holonomic)
    ends = np.column_stack((graph.source, graph.target))
    return {
        "format": FOLDER_FORMAT,
        "command": command,
        "version": __version__,
        "created": datetime.now().astimezone().isoformat(timespec="seconds"),
        "team_size": scenario.size,
        "contact_distance": contact,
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


def _is_live(folder: Path) -> bool:
    """Whether the run in this folder is one of ROS nodes, whose targets anyone may move."""
    with suppress(OSError, ValueError, KeyError):
        command = json.loads((folder / MANIFEST_FILE).read_text(encoding="utf-8"))["command"]
        return not command.startswith("sim")
    return False


class RunWriter:
    """Appends samples to a run folder's trace, and ends it with the summary."""

    def __init__(self, scenario: Scenario, folder: Path) -> None:
        self.folder = folder
        self._robots = traced_robots(scenario.size)
        self._planar = scenario.plants is None
        targets = scenario.costs.targets
        self._intruder_size = targets.shape[1] if targets is not None and targets.ndim == 2 else 0
        if self._planar and self._intruder_size != 2:
            self._intruder_size = 0  # The problem means something else by that name.
        columns, self._kept = self._layout(scenario)
        self._has_lag = scenario.is_moving or (targets is not None and _is_live(folder))
        self._is_triggered = scenario.trigger is not None
        columns += [MESSAGES_COLUMN] * self._is_triggered + [LAG_COLUMN] * self._has_lag
        exact = "%.17g" if np.abs(scenario.start).max() >= _FAR else "%.10g"
        formats = ["%.10g" if column in TEAM_COLUMNS else exact for column in columns]
        self._row_format = ",".join(formats) + "\n"
        self._chooser = RowChooser(len(columns))
        self._unwritten: tuple[float, ...] | None = None
        self._separation, self._delivered, self._samples = math.inf, 0.0, 0
        self._failure: AtfError | None = None
        with self._writing():
            self._trace: TextIO = (folder / TRACE_FILE).open("x", encoding="utf-8", buffering=1)
            csv.writer(self._trace, lineterminator="\n").writerow(columns)

    def write(self, sample: Sample) -> None:
        """Take a sample. If it becomes a row, flush it, so that a killed run keeps its trace."""
        state = sample.state
        # A row covers the samples skipped before it, so thinning hides no near miss.
        self._separation = min(self._separation, state.separation)
        self._delivered += state.delivery
        self._samples += 1
        links_up = np.count_nonzero(state.link_up) / len(state.link_up) if state.link_up.size else 1
        self._unwritten = (
            state.time, *sample.errors, self._separation, int(np.count_nonzero(state.active)),
            sample.parts, links_up, self._delivered / self._samples,
            *self._robot_fields(sample).tolist(),
            *[state.messages or 0] * self._is_triggered,
            *[sample.distance] * self._has_lag,
        )  # fmt: skip
        if self._chooser.keeps(sample):
            self._write_row()

    def finish(self, summary: dict[str, Any]) -> None:
        """End the trace with the last sample, and write the summary, whole or not at all."""
        if self._unwritten is not None:
            self._write_row()
        partial = self.folder / f"{SUMMARY_FILE}.partial"
        with self._writing():
            self._trace.close()
            try:
                with partial.open("w", encoding="utf-8") as file:
                    file.write(json.dumps(summary) + "\n")
                    file.flush()
                    os.fsync(file.fileno())
                partial.replace(self.folder / SUMMARY_FILE)
            finally:
                partial.unlink(missing_ok=True)

    def _layout(self, scenario: Scenario) -> tuple[list[str], Mask]:
        """Name the columns, and mark the entries of a padded row that they keep."""
        fields = []
        for robot in self._robots:
            if scenario.plants is None:
                names: list[str | None] = ["x", "y", "heading", "ux", "uy"]
            else:
                n, m = scenario.plants.state_sizes[robot], scenario.plants.input_sizes[robot]
                names = [f"x{i}" if i < n else None for i in range(scenario.start.shape[1])]
                names += [f"u{i}" if i < m else None for i in range(scenario.reference.shape[1])]
            names += ["active", *map(intruder_field, range(self._intruder_size))]
            fields += [name and f"{scenario.names[robot]}/{name}" for name in names]
        kept = np.array([field is not None for field in fields])
        return [*TEAM_COLUMNS, *filter(None, fields)], kept

    def _robot_fields(self, sample: Sample) -> Array:
        state = sample.state
        blocks = [state.x, state.heading, state.u] if self._planar else [state.x, state.u]
        blocks.append(state.active)
        if self._intruder_size and sample.targets is not None:
            blocks.append(sample.targets)
        rows = np.concatenate([block.reshape(len(block), -1) for block in blocks], axis=1)
        return rows.take(self._robots, 0).ravel()[self._kept]

    def _write_row(self) -> None:
        with self._writing():
            self._trace.write(self._row_format % self._unwritten)
        self._unwritten = None
        self._separation, self._delivered, self._samples = math.inf, 0.0, 0

    @contextmanager
    def _writing(self) -> Iterator[None]:
        if self._failure is not None:
            raise self._failure
        try:
            yield
        except OSError as error:
            with suppress(OSError, AttributeError):
                self._trace.close()
            self._failure = AtfError(
                f"cannot write to the run folder {self.folder}: {error.strerror}. "
                "What was written so far is kept."
            )
            raise self._failure from error
