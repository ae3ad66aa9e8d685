"""atf sweep."""

from __future__ import annotations

import argparse
import shlex
import sys
from collections import Counter
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from atf_ros.cli import options
from atf_ros.exceptions import InputError
from atf_ros.signals import stop_requests
from atf_ros.studies.sweep.api import record, workers
from atf_ros.studies.sweep.axes import parse_axis
from atf_ros.studies.sweep.running import Sweep
from atf_ros.studies.sweep.table import Row


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    options.add_scenario(parser)
    parser.add_argument(
        "--vary",
        metavar="KEY=VALUES",
        action="append",
        default=[],
        help="an axis of the grid, as in law.alpha1=0.1,0.3,auto or FIRST:LAST:COUNT[:log]; "
        "may be repeated",
    )
    parser.add_argument(
        "--seeds",
        metavar="COUNT",
        type=int,
        default=1,
        help="run each combination on this many seeds, counting from the scenario's (default: 1)",
    )
    parser.add_argument(
        "--jobs", metavar="COUNT", type=int, help="processes to use (default: one for each core)"
    )
    parser.add_argument(
        "--cluster",
        metavar="ADDRESS",
        help="run on the workers of this Dask scheduler, as in tcp://HOST:8786",
    )
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        help="a new or empty folder for the CSV and the plot (default: a dated one under runs/)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Run the grid. A run that diverges is a result; the status is 1 only if one could not run."""
    axes = [parse_axis(text) for text in arguments.vary]
    if not axes and arguments.seeds == 1:
        raise InputError("nothing to sweep: give --vary KEY=A,B,C or --seeds COUNT")
    plan = Sweep(arguments.scenario, arguments.overrides, axes, arguments.seeds)
    bar = Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty())
    with ExitStack() as stack:
        with options.warnings_printed():
            found = workers(
                plan, arguments.jobs, arguments.cluster, partial(print, file=sys.stderr)
            )
            first, make_runs = stack.enter_context(found)
        stop, task = (
            stack.enter_context(stop_requests()),
            bar.add_task(f"{plan.size} runs", total=plan.size),
        )
        with bar:
            rows, written = record(
                plan, first, arguments.out, make_runs, partial(bar.advance, task), stop.is_set
            )
    return _announce(rows, plan.size, written)


def _announce(rows: list[Row], planned: int, written: list[Path]) -> int:
    statuses = Counter(row.measures["status"] for row in rows)
    head = f"{planned} runs"
    if len(rows) < planned:
        head = f"Interrupted after {len(rows)} of {planned} runs"
    counts = ", ".join(f"{count} {status}" for status, count in statuses.most_common())
    print(f"{head}: {counts}." if counts else f"{head}.")
    print(f"Wrote {', '.join(map(str, written))}")
    if rows:
        print(f"For medians and a table: atf report {shlex.quote(str(written[0].parent))}")
    if failed := [row for row in rows if row.measures["status"] == "error"]:
        print(f"atf: run {failed[0].number}: {failed[0].measures['error']}", file=sys.stderr)
    return 1 if failed else 0
