"""A grid of overrides and seeds, and one run of it."""

from __future__ import annotations

import itertools
import math
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

from atf_ros.exceptions import OUT_OF_MEMORY, AtfError, InputError
from atf_ros.results.sample import Sample
from atf_ros.scenario.loading import load_scenario
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.notices import ScenarioWarning
from atf_ros.sim.run import make_engine, run
from atf_ros.studies.sweep.axes import MOST_RUNS, Axis
from atf_ros.studies.sweep.curves import curves_of, measures_of
from atf_ros.studies.sweep.table import Row

POLL = 0.1  # s between looks for Ctrl-C
#: The distance is measured all along for a team of up to this size. In a larger one it is slow.
_MOST_WITH_DISTANCE = 200


class Job(NamedTuple):
    """One run to make."""

    number: int
    cell: tuple[str, ...]
    seed: int


@dataclass(frozen=True)
class Sweep:
    """Every combination of the axes' values, each on `seeds` seeds from the scenario's own."""

    source: str | Mapping[str, Any]
    overrides: Sequence[str]
    axes: Sequence[Axis]
    seeds: int

    def __post_init__(self) -> None:
        if not (isinstance(self.seeds, Integral) and self.seeds >= 1):
            raise InputError("seeds must be a whole number, and at least 1")
        keys = Counter(axis.key for axis in self.axes)
        if repeated := [key for key, times in keys.items() if times > 1]:
            raise InputError(f"--vary {repeated[0]} is given twice; list all its values in one")
        if "seed" in keys and self.seeds > 1:
            raise InputError("give --seeds or --vary seed, but not both")
        if self.size > MOST_RUNS:
            raise InputError(f"that is {self.size} runs, and a sweep takes at most {MOST_RUNS}")

    @property
    def size(self) -> int:
        """The number of runs."""
        return self.seeds * math.prod(len(axis.values) for axis in self.axes)

    def cells(self) -> Iterator[tuple[str, ...]]:
        """Yield each combination of values."""
        return itertools.product(*(axis.values for axis in self.axes))

    def jobs(self, first_seed: int) -> Iterator[Job]:
        """Yield each run, in the grid's order."""
        runs = itertools.product(self.cells(), range(first_seed, first_seed + self.seeds))
        return (Job(number, cell, seed) for number, (cell, seed) in enumerate(runs, start=1))

    def load(self, cell: Sequence[str], *more: str) -> Scenario:
        """Load the scenario of one combination."""
        varied = [f"{axis.key}={value}" for axis, value in zip(self.axes, cell, strict=True)]
        return load_scenario(self.source, [*self.overrides, *varied, *more])

    def validate(self) -> Scenario:
        """Refuse a value that is wrong in every combination, and return the first scenario."""
        unproven = {(i, value) for i, axis in enumerate(self.axes) for value in axis.values}
        first, mistakes = None, {}
        for cell in self.cells():
            if first is not None and unproven.isdisjoint(enumerate(cell)):
                continue
            try:
                scenario = self.load(cell)
            except InputError as error:
                mistakes[cell] = error
                continue
            first = first or scenario
            unproven -= set(enumerate(cell))
        for cell, mistake in mistakes.items():
            if first is None or not unproven.isdisjoint(enumerate(cell)):
                raise mistake
        assert first is not None
        return first


def run_one(sweep: Sweep, job: Job) -> Row:
    """Make one run, in this process."""
    seeded = [f"seed={job.seed}"] if sweep.seeds > 1 else []
    samples: list[tuple[float, ...]] = []
    last: list[Sample] = []

    def record(sample: Sample) -> None:
        samples.append(measures_of(sample))
        last[:] = [sample]

    try:
        # These were given once, when the sweep was checked.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ScenarioWarning)
            scenario = sweep.load(job.cell, *seeded)
        has_distance = scenario.size <= _MOST_WITH_DISTANCE
        summary = run(scenario, make_engine(scenario), record, every_distance=has_distance)
    except AtfError as error:
        return failed_row(job, str(error))
    except MemoryError:
        return failed_row(job, OUT_OF_MEMORY)
    del summary["robots"]
    return Row(
        job.number,
        job.cell,
        scenario.seed,
        {**summary, **summary["law"]},
        curves_of(samples, last[0]),
    )


def failed_row(job: Job, why: str) -> Row:
    """Return the row of a run that could not be made."""
    return Row(*job, {"status": "error", "error": why})
