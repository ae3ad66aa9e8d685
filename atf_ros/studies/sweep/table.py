"""A sweep's CSV file."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from atf_ros.core.arrays import Array
from atf_ros.exceptions import AtfError
from atf_ros.studies.sweep.axes import Axis, as_number

TABLE_FILE, RECIPE_FILE = "sweep.csv", "sweep.json"
MEASURES = (
    "status", "time", "e_opt", "e_wz", "cost", "min_separation", "alpha1", "alpha2", "tracker",
    "error", "distance", "min_clearance", "point", "messages",
)  # fmt: skip


class Row(NamedTuple):
    """One run of a sweep."""

    number: int
    cell: tuple[str, ...]  # the value of each axis
    seed: int
    measures: Mapping[str, Any]
    curves: Array | None = None  # rows of time and measures, as in curves.py


class SweepTable:
    """Appends each run as it ends, so that a sweep that is killed keeps what it has done."""

    def __init__(self, folder: Path, axes: Sequence[Axis]) -> None:
        self.path = folder / TABLE_FILE
        self.rows: list[Row] = []
        self._shown = [i for i, axis in enumerate(axes) if axis.key != "seed"]
        self._header = ["run", *(axes[i].key for i in self._shown), "seed", *MEASURES]
        self._write(self.path, "x", [self._header])

    def add(self, row: Row) -> None:
        """Record a run."""
        self.rows.append(row)
        self._write(self.path, "a", [self._fields(row)])

    def finish(self) -> None:
        """Put the runs in the grid's order."""
        self.rows.sort(key=lambda row: row.number)
        partial = self.path.with_suffix(".partial")
        try:
            self._write(partial, "w", [self._header, *map(self._fields, self.rows)])
            partial.replace(self.path)
        except AtfError as error:
            raise AtfError(f"{error}. The runs that ended are in {self.path}.") from error
        finally:
            partial.unlink(missing_ok=True)

    def _fields(self, row: Row) -> list[Any]:
        values = [row.cell[i] for i in self._shown]
        return [row.number, *values, row.seed, *map(row.measures.get, MEASURES)]

    def _write(self, path: Path, mode: str, lines: Iterable[Sequence[Any]]) -> None:
        try:
            with path.open(mode, encoding="utf-8", errors="replace", newline="") as file:
                csv.writer(file).writerows(map(escape_formula, line) for line in lines)
        except OSError as error:
            raise AtfError(f"cannot write {path}: {error.strerror}") from error


def escape_formula(field: Any) -> Any:
    """Mark as text what a spreadsheet would take for a formula."""
    risky = isinstance(field, str) and field.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{field}" if risky and as_number(field) is None else field
