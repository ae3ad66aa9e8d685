"""atf set."""

from __future__ import annotations

import argparse
import warnings

from atf_ros.cli import options, roll_call
from atf_ros.exceptions import InputError
from atf_ros.nodes.main import require_ros
from atf_ros.nodes.messages.reports import Answer
from atf_ros.scenario.changes import changed, joined
from atf_ros.scenario.notices import ScenarioWarning


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    roll_call.configure(parser)
    parser.add_argument(
        "changes", metavar="KEY=VALUE", nargs="+", help="a new value, as in problem.goal=[6,-4]"
    )


def run(arguments: argparse.Namespace) -> int:
    """Change the team, and list who has the change. The status is 1 unless all have."""
    given = arguments.changes
    if (
        arguments.scenario
        and "=" in arguments.scenario
        and not arguments.scenario.endswith((".yaml", ".yml", ".json"))
    ):
        given, arguments.scenario = [arguments.scenario, *given], None
    if len(given) == 1 and "=" not in given[0]:
        raise InputError(f"nothing to change: after {given[0]}, write KEY=VALUE")
    overrides = joined([], given)
    scenario = options.scenario_from(arguments) if arguments.scenario else None
    if scenario is not None:
        with warnings.catch_warnings():
            warnings.simplefilter(
                "ignore", ScenarioWarning
            )  # A robot gives them, for the whole change.
            changed(scenario, overrides)
    require_ros()
    from atf_ros.nodes.console.changes import change_team

    states, silent, remarks = change_team(overrides, scenario, arguments.timeout)
    for remark in remarks:
        print(remark)
    answers = {
        robot: Answer(robot, "", "NOT CHANGED" if why else "changed", why, "", [])
        for robot, why in states.items()
    }
    status = roll_call.report(answers, silent, "They get the change once they hear a teammate.")
    return int(status or any(states.values()))
