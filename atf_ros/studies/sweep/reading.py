"""Reads a sweep's folder, and groups its runs by combination."""

from __future__ import annotations

import csv
import json
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.exceptions import InputError
from atf_ros.results.reading import reading
from atf_ros.studies.sweep.curves import CURVES, CURVES_FILE
from atf_ros.studies.sweep.table import RECIPE_FILE, TABLE_FILE


class Combination(NamedTuple):
    """The runs that differ only in their seed."""

    values: tuple[str, ...]  # of each key that is varied
    statuses: Counter[str]
    times: list[float]  # s, of the runs that converged
    messages: list[float]  # of the same runs, where they are known
    end: float  # s, of the longest run
    curves: dict[str, Array]  # (runs, T) each; empty if the folder has none


class RecordedSweep(NamedTuple):
    """A sweep's folder. One that was killed, or is of an earlier release, has no curves."""

    name: str
    keys: list[str]
    time: Array
    combinations: list[Combination]


def read_sweep(folder: Path) -> RecordedSweep:
    """Read a sweep, finished or not."""
    with reading(folder / RECIPE_FILE) as path:
        recipe = json.loads(path.read_text(encoding="utf-8"))
        keys = [key for key in recipe["vary"] if key != "seed"]
        name = str(recipe.get("name") or Path(recipe["scenario"]).stem)
    time, curves = np.zeros(0), {}
    with reading(folder / CURVES_FILE) as path:
        if path.exists():
            table = np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)
            runs = table.reshape(len(np.unique(table[:, 0])), -1, 2 + len(CURVES))
            time, curves = runs[0, :, 1], {int(run[0, 0]): run[:, 2:] for run in runs}
    with reading(folder / TABLE_FILE) as path, path.open(encoding="utf-8", newline="") as file:
        header, *lines = list(csv.reader(file))
        groups: dict[tuple[str, ...], list[dict[str, str]]] = defaultdict(list)
        # A varied key may have a measure's name, so the two are told apart by their places.
        for line in sorted(
            (each for each in lines if len(each) == len(header)), key=lambda each: int(each[0])
        ):
            measures = dict(zip(header[1 + len(keys) :], line[1 + len(keys) :], strict=True))
            groups[tuple(line[1 : 1 + len(keys)])].append({**measures, "run": line[0]})
        if not groups:
            raise InputError(f"{path} has no runs yet")
        return RecordedSweep(
            name, keys, time, [_combined(*each, curves) for each in groups.items()]
        )


def _combined(
    values: tuple[str, ...], rows: list[dict[str, str]], curves: dict[int, Array]
) -> Combination:
    converged = [row for row in rows if row["status"] == "converged"]
    mine = [curves[int(row["run"])] for row in rows if int(row["run"]) in curves]
    return Combination(
        values,
        Counter(row["status"] for row in rows),
        [float(row["time"]) for row in converged],
        [float(row["messages"]) for row in converged if row.get("messages")],
        max(float(row["time"] or 0.0) for row in rows),
        dict(zip(CURVES, np.moveaxis(np.array(mine), 2, 0), strict=True)) if mine else {},
    )
