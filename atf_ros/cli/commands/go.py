"""atf go."""

from __future__ import annotations

import argparse
import os
import shlex

from atf_ros.cli import options, roll_call
from atf_ros.nodes.hosting.discovery import SERVERS, servers
from atf_ros.nodes.main import require_ros
from atf_ros.robots.supervisor import RUNNING

configure = roll_call.configure


def run(arguments: argparse.Namespace) -> int:
    """Release the scenario's robots, or else the only team. The status is 1 unless all set off."""
    robots = options.scenario_from(arguments).names if arguments.scenario else None
    require_ros()
    from atf_ros.nodes.console.orders import give_order

    answers, silent = give_order("go", robots, arguments.timeout)
    status = roll_call.report(answers, silent, "The others set off without them.")
    if standing := [answer for answer in answers.values() if answer.state != RUNNING]:
        print(f"{len(standing)} of {len(answers) + len(silent)} did not set off.", end=" ")
        print(
            "A robot that is waiting or holding will, once its reason ends, unless atf stop is run."
        )
    if servers(os.environ) and any(SERVERS in answer.reason for answer in standing):
        print("This shell reaches them. Give every atf robot the same servers, as atf deploy does:")
        print(f"  export {SERVERS}={shlex.quote(os.environ[SERVERS])}")
    return 1 if standing else status
