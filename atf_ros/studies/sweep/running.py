"""Runs a grid of overrides and seeds, in several processes."""

from __future__ import annotations

import itertools
import math
import multiprocessing
import os
import signal
import threading
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from atf_ros.exceptions import OUT_OF_MEMORY, AtfError, InputError
from atf_ros.scenario.loading import load_scenario
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.notices import ScenarioWarning
from atf_ros.sim.run import make_engine, run
from atf_ros.studies.sweep.axes import MOST_RUNS, Axis
from atf_ros.studies.sweep.table import Row

POLL = 0.1  # s between looks for Ctrl-C


class Job(NamedTuple):
    """One run to make."""

    number: int
    cell: tuple[str, ...]
    seed: int


@dataclass(frozen=True)
class Sweep:
    """Every combination of the axes' values, each on `seeds` seeds from the scenario's own."""

    source: str
    overrides: Sequence[str]
    axes: Sequence[Axis]
    seeds: int

    def __post_init__(self) -> None:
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


def usable_cores() -> int:
    """Return how many cores this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_sweep(
    sweep: Sweep,
    first_seed: int,
    jobs: int,
    on_row: Callable[[Row], None],
    interrupted: Callable[[], bool],
) -> None:
    """Report each run as it ends. Once `interrupted`, drop those that are under way."""
    waiting = sweep.jobs(first_seed)
    running: set[Future[Row]] = set()
    with _pool(min(jobs, sweep.size)) as pool:
        while not interrupted():
            try:
                with _ctrl_c_held_back():
                    for job in itertools.islice(waiting, 2 * jobs - len(running)):
                        running.add(pool.submit(run_one, sweep, job))
                if not running:
                    return
                done, running = wait(running, POLL, FIRST_COMPLETED)
                for future in done:
                    on_row(future.result())
            except BrokenProcessPool:
                if not interrupted():
                    raise AtfError(
                        "a worker process died, perhaps for lack of memory; try fewer --jobs. "
                        "The runs that ended are kept."
                    ) from None


def run_one(sweep: Sweep, job: Job) -> Row:
    """Make one run, in this process."""
    seeded = [f"seed={job.seed}"] if sweep.seeds > 1 else []
    try:
        # These were given once, when the sweep was checked.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ScenarioWarning)
            scenario = sweep.load(job.cell, *seeded)
        summary: dict[str, Any] = run(scenario, make_engine(scenario))
    except AtfError as error:
        return failed_row(job, str(error))
    except MemoryError:
        return failed_row(job, OUT_OF_MEMORY)
    del summary["robots"]
    return Row(job.number, job.cell, scenario.seed, {**summary, **summary["law"]})


def failed_row(job: Job, why: str) -> Row:
    """Return the row of a run that could not be made."""
    return Row(*job, {"status": "error", "error": why})


@contextmanager
def _pool(jobs: int) -> Iterator[ProcessPoolExecutor]:
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        yield pool
    finally:
        # Workers hold nothing worth saving, and the user's code may never return.
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        pool.shutdown(cancel_futures=True)


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """Workers started meanwhile inherit the mask, and so leave Ctrl-C to this process."""
    former = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, former)


def _follow_parent() -> None:
    """End this worker if its parent is killed."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
