"""Arguments that several subcommands share."""

from __future__ import annotations

import argparse
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from atf_ros.scenario.loading import load_scenario
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.notices import PROGRESS, ScenarioWarning
from atf_ros.scenario.shipped import shipped_scenarios
from atf_ros.views.live.address import DEFAULT_PORT, parse_port

#: Progress appears once loading has taken this long, in s.
_LONG_LOAD = 2.0
_CLEAR_LINE = "\r\x1b[K"


def add_scenario(parser: argparse.ArgumentParser, optional: bool = False) -> None:
    """Add SCENARIO and --set."""
    parser.add_argument(
        "scenario",
        metavar="SCENARIO",
        nargs="?" if optional else None,
        help=f"a scenario file, or one of: {', '.join(shipped_scenarios())}",
    )
    parser.add_argument(
        "--set",
        dest="overrides",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="override a key, as in law.alpha1=0.3; may be repeated",
    )


def scenario_from(arguments: argparse.Namespace) -> Scenario:
    """Load the scenario that the arguments of `add_scenario` describe."""
    with warnings_printed(), _progress_shown():
        return load_scenario(arguments.scenario, arguments.overrides)


@contextmanager
def warnings_printed() -> Iterator[None]:
    """Print each different warning of a scenario once, when the block ends."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ScenarioWarning)
            yield
    finally:
        for one in {str(one.message): one for one in caught}.values():
            if issubclass(one.category, ScenarioWarning):
                print(f"atf: warning: {one.message}", file=sys.stderr)
            else:
                warnings.showwarning(one.message, one.category, one.filename, one.lineno)


@contextmanager
def _progress_shown() -> Iterator[None]:
    """Say what a long load is doing: on one line of a terminal, or else now and then."""
    done, is_terminal = threading.Event(), sys.stderr.isatty()
    start, end, pause = (_CLEAR_LINE, "", 0.2) if is_terminal else ("", "\n", 5.0)

    def show() -> None:
        if done.wait(_LONG_LOAD):
            return
        while not done.is_set():
            print(f"{start}atf: {PROGRESS.text}", end=end, file=sys.stderr, flush=True)
            done.wait(pause)
        print(start, end="", file=sys.stderr, flush=True)

    PROGRESS.report("reading the scenario")
    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def add_sim_time(parser: argparse.ArgumentParser) -> None:
    """Add --use-sim-time."""
    parser.add_argument(
        "--use-sim-time", action="store_true", help="follow /clock, as from Gazebo or a bag"
    )


def add_resume(parser: argparse.ArgumentParser) -> None:
    """Add --resume."""
    parser.add_argument(
        "--resume",
        action="store_true",
        help="restart mid-run from the saved odometry anchor instead of the start mark, or for "
        "your own plant from its measured state",
    )


def add_viewers(parser: argparse.ArgumentParser) -> None:
    """Add --view, --open, --rviz, --plot and --record."""
    parser.add_argument(
        "--view",
        metavar="PORT",
        nargs="?",
        type=parse_port,
        const=DEFAULT_PORT,
        help="serve the live page on loopback, on PORT or the next free one (default: %(const)s)",
    )
    add_open(parser)
    parser.add_argument("--rviz", action="store_true", help="open rviz2, framed on the scenario")
    parser.add_argument("--plot", action="store_true", help="open rqt_plot on the errors")
    parser.add_argument("--record", action="store_true", help="record a bag in the run folder")


def add_open(parser: argparse.ArgumentParser) -> None:
    """Add --open."""
    parser.add_argument(
        "--open", action="store_true", help="open the page in a browser, if there is a desktop"
    )


def page_port(arguments: argparse.Namespace) -> int | None:
    """Return the port that the arguments of `add_viewers` give the page, if they want it."""
    return DEFAULT_PORT if arguments.view is None and arguments.open else arguments.view


def add_outputs(parser: argparse.ArgumentParser) -> None:
    """Add --out and --json."""
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        help="the run folder, which must be new or empty (default: a dated one under runs/)",
    )
    parser.add_argument(
        "--json", action="store_true", help="print only the summary, as JSON, on standard output"
    )
