"""Writes a run folder as the run goes. docs/runs.md describes the format."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from ruamel.yaml import YAML

from atf_ros import __version__
from atf_ros.exceptions import AtfError, InputError
from atf_ros.results.sample import Sample
from atf_ros.scenario.model import Scenario

FOLDER_FORMAT = 1
SCENARIO_FILE, SUMMARY_FILE = "scenario.yaml", "summary.json"
TRACE_FILE, MANIFEST_FILE = "trace.csv", "run.json"

#: The trace follows at most this many robots. Its measures always cover the whole team.
MOST_TRACED = 100

TEAM_COLUMNS = (
    "time", "e_opt", "e_wz", "cost", "separation", "active", "parts", "links_up", "delivery",
)  # fmt: skip


def create_run_folder(scenario: Scenario, out: Path | None, command: str) -> Path:
    """Make `out`, or a new folder under runs/, with the resolved scenario and the manifest."""
    try:
        folder = _new_dated_folder(scenario.name) if out is None else _empty_folder(out)
        manifest = {
            "format": FOLDER_FORMAT,
            "command": command,
            "version": __version__,
            "created": datetime.now().astimezone().isoformat(timespec="seconds"),
        }
        # Exclusive, so that two runs given the same folder at once cannot both have it.
        with (folder / MANIFEST_FILE).open("x", encoding="utf-8") as file:
            file.write(json.dumps(manifest, indent=2) + "\n")
        write_scenario(scenario, folder / SCENARIO_FILE)
    except OSError as error:
        raise InputError(
            f"cannot write the run folder {error.filename or out or 'runs'}: {error.strerror}. "
            "Give another with --out."
        ) from error
    return folder


def write_scenario(scenario: Scenario, path: Path) -> None:
    """Write the scenario with every default and gain filled in."""
    yaml = YAML(typ="safe", pure=True)
    yaml.default_flow_style = None
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.width = 100
    yaml.dump(json.loads(json.dumps(scenario.document)), path)


def _empty_folder(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()):
        raise InputError(
            f"{folder} is not empty, and a run overwrites nothing. Give another --out."
        )
    return folder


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


def traced_robots(size: int) -> np.ndarray:
    """Return the robots that the trace follows: all, or an even spread of a large team."""
    return np.unique(np.linspace(0, size - 1, min(size, MOST_TRACED)).round().astype(int))


class RunWriter:
    """Appends samples to a run folder's trace, and ends it with the summary."""

    def __init__(self, scenario: Scenario, folder: Path) -> None:
        self.folder = folder
        self._robots = traced_robots(scenario.size)
        self._planar = scenario.plants is None
        columns, self._kept = self._layout(scenario)
        self._row_format = ",".join(["%.10g"] * len(columns)) + "\n"
        with self._writing():
            self._trace: TextIO = (folder / TRACE_FILE).open("x", encoding="utf-8", buffering=1)
            self._trace.write(",".join(columns) + "\n")

    def _layout(self, scenario: Scenario) -> tuple[list[str], np.ndarray]:
        """Name the columns, and mark the entries of a padded row that they keep."""
        fields = []
        for robot in self._robots:
            if scenario.plants is None:
                names: list[str | None] = ["x", "y", "heading", "ux", "uy"]
            else:
                n, m = scenario.plants.state_sizes[robot], scenario.plants.input_sizes[robot]
                names = [f"x{i}" if i < n else None for i in range(scenario.start.shape[1])]
                names += [f"u{i}" if i < m else None for i in range(scenario.reference.shape[1])]
            names += ["active"] + ["intruder_x", "intruder_y"] * (
                scenario.costs.targets is not None
            )
            fields += [name and f"{scenario.names[robot]}/{name}" for name in names]
        kept = np.array([field is not None for field in fields])
        return [*TEAM_COLUMNS, *filter(None, fields)], kept

    def write(self, sample: Sample) -> None:
        """Append one row, and flush it so that a killed run keeps its trace."""
        state = sample.state
        links_up = state.link_up.mean() if len(state.link_up) else 1.0
        team = (state.time, *sample.errors, state.separation, state.active.sum(), sample.parts)
        blocks = [state.x, state.heading, state.u] if self._planar else [state.x, state.u]
        blocks += [state.active] if sample.targets is None else [state.active, sample.targets]
        robots = np.column_stack([block[self._robots] for block in blocks]).ravel()[self._kept]
        with self._writing():
            self._trace.write(
                self._row_format % (*team, links_up, state.delivery, *robots.tolist())
            )

    def finish(self, summary: dict[str, Any]) -> None:
        """Close the trace and write the summary, whole or not at all."""
        with self._writing():
            self._trace.close()
            partial = self.folder / f"{SUMMARY_FILE}.partial"
            partial.write_text(json.dumps(summary) + "\n", encoding="utf-8")
            os.replace(partial, self.folder / SUMMARY_FILE)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            with suppress(OSError, AttributeError):
                self._trace.close()
            raise AtfError(
                f"cannot write to the run folder {self.folder}: {error.strerror}. "
                "What was written so far is kept."
            ) from error
