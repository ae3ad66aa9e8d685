"""A sweep from start to end, for Python and for atf sweep."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from numbers import Integral
from pathlib import Path
from typing import Any

from atf_ros.core.arrays import Array
from atf_ros.exceptions import InputError
from atf_ros.installing import pip_advice
from atf_ros.results.run_folder import fresh_folder
from atf_ros.scenario.model import Scenario
from atf_ros.sim.api import as_text
from atf_ros.studies.sweep.axes import Axis, as_value_text
from atf_ros.studies.sweep.bundle import FileBundle, files_read
from atf_ros.studies.sweep.curves import CURVES_FILE, on_common_grid, write_curves
from atf_ros.studies.sweep.runner import run_here, usable_cores
from atf_ros.studies.sweep.running import Sweep
from atf_ros.studies.sweep.table import MEASURES, RECIPE_FILE, Row, SweepTable
from atf_ros.version import __version__

#: Makes every run. It is given what to do with each row, and how to tell that it must stop.
MakeRuns = Callable[[Callable[[Row], None], Callable[[], bool]], None]


@dataclass(frozen=True, eq=False)
class SweepResult:
    """R runs, in the grid's order."""

    rows: list[dict[str, Any]]  # the columns of sweep.csv
    time: Array  # (T,), in s
    curves: dict[str, Array]  # (R, T) each: e_opt, e_wz, distance, cost and messages


def sweep(
    scenario: str | Path | Mapping[str, Any],
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int = 1,
    *,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    out: str | Path | None = None,
) -> SweepResult:
    """Run every combination, as `atf sweep` does.

    Args:
        scenario: a file, the name of a shipped scenario, or a mapping with a file's keys.
        vary: the values of each dotted key, such as `{"law.type": ["atf", "heavy_ball"]}`.
        seeds: how many seeds each combination runs on, counting from the scenario's.
        overrides: values for every run, by dotted key.
        jobs: how many processes to use. The default is one for each core.
        cluster: the address of a Dask scheduler, whose workers then make the runs.
        out: a new or empty folder for `atf report`. By default nothing is written.

    Raises:
        InputError: the scenario or a value is wrong. A run that cannot be made is a row whose
            status is `error`.
    """
    if not isinstance(vary := vary or {}, Mapping):
        raise InputError('vary: expected a mapping, such as {"law.alpha1": [0.1, 0.3]}')
    values = {key: _by_text(key, listed) for key, listed in vary.items()}
    source: Any = scenario if isinstance(scenario, Mapping) else str(scenario)
    if isinstance(source, Mapping):
        source = json.loads(as_text({"scenario": dict(source)})[0].partition("=")[2])
    axes = [Axis(key, tuple(by_text)) for key, by_text in values.items()]
    plan = Sweep(source, as_text(overrides or {}), axes, seeds)
    with workers(plan, jobs, cluster) as (first, make_runs):
        rows: list[Row] = []
        if out is None:
            make_runs(rows.append, lambda: False)
            rows.sort(key=lambda row: row.number)
        else:
            rows, _ = record(plan, first, Path(out), make_runs)
    table = [
        {
            "run": row.number,
            **{key: values[key][text] for key, text in zip(values, row.cell, strict=True)},
            "seed": row.seed,
            **{name: row.measures.get(name) for name in MEASURES},
        }
        for row in rows
    ]
    return SweepResult(table, *on_common_grid([row.curves for row in rows]))


def _by_text(key: str, listed: Any) -> dict[str, Any]:
    if isinstance(listed, (str, Mapping)) or not isinstance(listed, Iterable):
        raise InputError(f"vary: {key} needs a list of values, not {listed!r}")
    if not (
        found := {as_value_text(as_text({key: each})[0][len(key) + 1 :]): each for each in listed}
    ):
        raise InputError(f"vary: {key} has no values")
    return found


@contextmanager
def workers(
    plan: Sweep, jobs: int | None, cluster: str | None, tell: Callable[[str], None] = lambda _: None
) -> Iterator[tuple[Scenario, MakeRuns]]:
    """Check the sweep, and yield its first scenario with what makes its runs."""
    if cluster is None:
        if not (jobs is None or (isinstance(jobs, Integral) and jobs >= 1)):
            raise InputError("jobs must be a whole number, and at least 1")
        first = plan.validate()
        yield first, partial(run_here, plan, first.seed, jobs or usable_cores())
        return
    if jobs is not None:
        raise InputError("give --jobs or --cluster, but not both: each worker's thread is a job")
    if not cluster.strip():
        raise InputError("--cluster needs a scheduler's address, as in tcp://HOST:8786")
    if find_spec("distributed") is None:
        raise InputError("--cluster needs Dask: " + pip_advice("'.[cluster]'"))
    from atf_ros.studies.sweep.cluster import connect

    with files_read() as read:
        first = plan.validate()
    file = plan.source if isinstance(plan.source, str) else "scenario"
    bundle = FileBundle.of(read, Path(file).expanduser())
    with connect(cluster.strip(), plan, bundle) as connected:
        threads, size = connected.threads(), sum(map(len, bundle.files.values()))
        running = f"Running {threads} at a time." if threads else "Waiting for a worker to join."
        tell(f"Files sent: {len(bundle.files)}, {size / 1e6:.1f} MB. {running}")
        yield first, partial(connected.run, first.seed)


def record(
    plan: Sweep,
    first: Scenario,
    out: Path | None,
    make_runs: MakeRuns,
    on_row: Callable[[], None] = lambda: None,
    interrupted: Callable[[], bool] = lambda: False,
) -> tuple[list[Row], list[Path]]:
    """Make the runs into a folder. Return them in the grid's order, and the files written."""
    folder = _create_folder(plan, first.name, out)
    table = SweepTable(folder, plan.axes)

    def add(row: Row) -> None:
        table.add(row)
        on_row()

    make_runs(add, interrupted)
    table.finish()
    if not (rows := table.rows):
        return rows, [table.path]
    from atf_ros.studies.sweep.plot import PLOT_FILE, plot_sweep

    grid = on_common_grid([row.curves for row in rows])
    write_curves(folder / CURVES_FILE, [row.number for row in rows], *grid)
    plot_sweep(first.name, plan.axes, rows, folder / PLOT_FILE)
    return rows, [table.path, folder / CURVES_FILE, folder / PLOT_FILE]


def _create_folder(plan: Sweep, name: str, out: Path | None) -> Path:
    recipe = {
        "format": 1,
        "version": __version__,
        "name": name,
        "scenario": plan.source,
        "set": plan.overrides,
        "vary": dict(plan.axes),  # type: ignore[arg-type]
        "seeds": int(plan.seeds),
    }
    try:
        folder = fresh_folder(out, f"{name}-sweep")
        with (folder / RECIPE_FILE).open("x", encoding="utf-8") as file:
            file.write(json.dumps(recipe, indent=2) + "\n")
    except OSError as error:
        raise InputError(
            f"cannot write to {error.filename or out}: {error.strerror}. Give another --out."
        ) from error
    return folder
