"""Writes a run's trace as it goes, and then its summary. docs/runs.md describes both."""

from __future__ import annotations

import csv
import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from atf_ros.core.arrays import Array, Mask
from atf_ros.core.readings import READING
from atf_ros.exceptions import AtfError
from atf_ros.results.history import estimate_arrays
from atf_ros.results.run_folder import INCIDENTS_FILE, MANIFEST_FILE, SUMMARY_FILE, TRACE_FILE
from atf_ros.results.sample import Sample
from atf_ros.results.thinning import RowChooser, traced_robots
from atf_ros.scenario.model import Scenario

#: Beyond this, in m, ten digits no longer hold a coordinate to a tenth of a micrometre.
_FAR = 1000.0

TEAM_COLUMNS = (
    "time", "e_opt", "e_wz", "cost", "separation", "active", "parts", "links_up", "delivery",
)  # fmt: skip
#: Follows the robots' columns in a triggered run. In any other, it would be a straight line.
MESSAGES_COLUMN = "messages"
#: Comes next in a run whose optimum may move, or whose rows are evenly spaced.
LAG_COLUMN = "distance"
#: Goes before the key in the column of a value that the law records.
SIGNAL = "signal/"
#: Unless its rows are evenly spaced, a trace has no estimates if they take more columns than this.
_MOST_ESTIMATE_COLUMNS = 2000


def intruder_field(axis: int) -> str:
    """Name one coordinate of an intruder in the trace."""
    return f"intruder_{'xyz'[axis] if axis < 3 else axis}"


def _is_live(folder: Path) -> bool:
    """Whether the run in this folder is one of ROS nodes, whose targets anyone may move."""
    with suppress(OSError, ValueError, KeyError):
        command = json.loads((folder / MANIFEST_FILE).read_text(encoding="utf-8"))["command"]
        return not command.startswith("sim")
    return False


class RunWriter:
    """Appends samples to a run folder's trace, and ends it with the summary."""

    def __init__(self, scenario: Scenario, folder: Path, is_even: bool = False) -> None:
        """If `is_even`, each sample that is on the grid becomes a row, with its distance."""
        self.folder, self._is_even = folder, is_even
        self._robots = traced_robots(scenario.size)
        self._planar = scenario.plants is None
        targets = scenario.costs.targets
        self._intruder_size = targets.shape[1] if targets is not None and targets.ndim == 2 else 0
        if self._planar and self._intruder_size != 2:
            self._intruder_size = 0  # The problem means something else by that name.
        columns, self._kept = self._layout(scenario)
        self._has_lag = is_even or scenario.is_moving or (targets is not None and _is_live(folder))
        self._is_triggered = scenario.trigger is not None
        columns += [MESSAGES_COLUMN] * self._is_triggered + [LAG_COLUMN] * self._has_lag
        self._chooser = RowChooser(len(columns))
        self._names = [scenario.names[robot] for robot in self._robots]
        self._aggregate_size = size = scenario.aggregate_size
        self._has_estimates = is_even or 3 * size * len(self._robots) <= _MOST_ESTIMATE_COLUMNS
        if self._has_estimates:
            columns += [f"sigma{i}" for i in range(size)]
            columns += [
                f"{name}/{letter}{i}"
                for name in self._names
                for letter in "swz"
                for i in range(size)
            ]
        self._columns = columns
        self._signals: list[str] = []
        self._exact = "%.17g" if np.abs(scenario.start).max() >= _FAR else "%.10g"
        self._row_format = self._format()
        self._unwritten: tuple[float, ...] | None = None
        self._separation, self._delivered, self._samples = math.inf, 0.0, 0
        self._failure: AtfError | None = None
        with self._writing():
            self._trace: TextIO = (folder / TRACE_FILE).open("x", encoding="utf-8", buffering=1)
            csv.writer(self._trace, lineterminator="\n").writerow(columns)

    def write(self, sample: Sample) -> None:
        """Take a sample. If it becomes a row, flush it, so that a killed run keeps its trace."""
        state = sample.state
        if sample.incidents:
            with self._writing(), (self.folder / INCIDENTS_FILE).open("a") as file:
                file.writelines(f"{json.dumps(each._asdict())}\n" for each in sample.incidents)
        if len(state.signals) > len(self._signals):
            self._add_signals(state.signals)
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
            *self._law_fields(sample),
        )  # fmt: skip
        if sample.on_grid if self._is_even else self._chooser.keeps(sample):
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

    def _law_fields(self, sample: Sample) -> list[float]:
        fields = []
        if self._has_estimates:
            sigma, *blocks = estimate_arrays(sample, self._aggregate_size)
            fields = sigma.tolist() + np.hstack([b[self._robots] for b in blocks]).ravel().tolist()
        for key in self._signals:
            fields += sample.state.signals[key][self._robots].ravel().tolist()
        return fields

    def _format(self) -> str:
        formats = ("%.10g" if column in TEAM_COLUMNS else self._exact for column in self._columns)
        return ",".join(formats) + "\n"

    def _add_signals(self, signals: Mapping[str, Array]) -> None:
        """A law has recorded a new key, so the rows written so far get columns of NaN for it."""
        former = len(self._columns)
        for key in [key for key in signals if key not in self._signals]:
            self._signals.append(key)
            shape, kind = signals[key].shape[1:], "" if key.startswith(READING) else SIGNAL
            parts = [f"{key}[{i}]" for i in range(math.prod(shape))] if shape else [key]
            self._columns += [f"{name}/{kind}{part}" for name in self._names for part in parts]
        self._row_format, padding = self._format(), ",nan" * (len(self._columns) - former)
        path, partial = self.folder / TRACE_FILE, self.folder / f"{TRACE_FILE}.partial"
        with self._writing():
            self._trace.close()
            try:
                with path.open(encoding="utf-8") as old, partial.open("w", encoding="utf-8") as new:
                    csv.writer(new, lineterminator="\n").writerow(self._columns)
                    new.writelines(f"{row[:-1]}{padding}\n" for row in islice(old, 1, None))
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)
            self._trace = path.open("a", encoding="utf-8", buffering=1)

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
