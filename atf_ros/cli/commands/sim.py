"""atf sim."""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from atf_ros.cli import options
from atf_ros.cli.outcome import announce
from atf_ros.results.run_folder import create_run_folder
from atf_ros.results.sample import Sample
from atf_ros.results.thinning import MOST_TRACED
from atf_ros.results.trace import RunWriter
from atf_ros.signals import stop_requests
from atf_ros.sim.run import check_every, make_engine
from atf_ros.sim.run import run as run_engine

#: The progress bar appears once a run has taken this long, in s.
_LONG_RUN = 1.0


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    options.add_scenario(parser)
    parser.add_argument(
        "--continuous",
        action="store_true",
        help="solve the paper's differential equations instead of stepping the agents",
    )
    parser.add_argument(
        "--every",
        metavar="SECONDS",
        type=float,
        help="write evenly spaced rows (default: they thin out as the team settles)",
    )
    options.add_outputs(parser)


def run(arguments: argparse.Namespace) -> int:
    """Simulate, record and announce."""
    scenario = options.scenario_from(arguments)
    every = arguments.every
    check_every(scenario, every, arguments.continuous, min(scenario.size, MOST_TRACED))
    engine = make_engine(scenario, arguments.continuous)
    command = "sim --continuous" if arguments.continuous else "sim"
    writer = RunWriter(scenario, create_run_folder(scenario, arguments.out, command), bool(every))
    with stop_requests() as stop, _progress_bar(scenario.duration) as show:

        def on_sample(sample: Sample) -> None:
            writer.write(sample)
            show(sample)

        summary = run_engine(scenario, engine, on_sample, stop.is_set, every, bool(every))
    writer.finish(summary)
    return announce(summary, writer.folder, arguments.json)


@contextmanager
def _progress_bar(duration: float) -> Iterator[Callable[[Sample], None]]:
    began, bar = time.monotonic(), None

    def show(sample: Sample) -> None:
        nonlocal bar
        if bar is None and time.monotonic() - began > _LONG_RUN and sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import Progress

            bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
            bar.add_task("", total=duration)
        if bar is not None:
            label = f"{sample.state.time:7.1f} s  e_opt {sample.errors.e_opt:8.2e}"
            bar.update(bar.task_ids[0], completed=sample.state.time, description=label)

    with ExitStack() as stack:
        yield show
