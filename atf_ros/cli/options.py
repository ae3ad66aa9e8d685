"""Arguments that several subcommands share."""

from __future__ import annotations

import argparse
from pathlib import Path

from atf_ros.scenario.loading import load_scenario
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.shipped import shipped_scenarios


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
    return load_scenario(arguments.scenario, arguments.overrides)


def add_sim_time(parser: argparse.ArgumentParser) -> None:
    """Add --use-sim-time."""
    parser.add_argument(
        "--use-sim-time", action="store_true", help="follow /clock, as from Gazebo or a bag"
    )


def add_viewers(parser: argparse.ArgumentParser) -> None:
    """Add --rviz, --plot and --record."""
    parser.add_argument("--rviz", action="store_true", help="open rviz2, framed on the scenario")
    parser.add_argument("--plot", action="store_true", help="open rqt_plot on the errors")
    parser.add_argument("--record", action="store_true", help="record a bag in the run folder")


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
