"""atf doctor."""

from __future__ import annotations

import argparse

from atf_ros.cli import options
from atf_ros.nodes.main import require_ros
from atf_ros.scenario.assembly import require_live


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    options.add_scenario(parser, optional=True)


def run(arguments: argparse.Namespace) -> int:
    """Print what is there and what is not. The status is 1 if there is a problem."""
    if (scenario := options.scenario_from(arguments) if arguments.scenario else None) is not None:
        require_live(scenario)
    require_ros()
    from atf_ros.nodes.console.examination import PROBLEM, examine

    findings, heading = examine(scenario), None
    for finding in findings:
        if finding.who != heading:
            print(heading := finding.who)
        print(f"  {finding.level:8}{finding.what:11}{finding.text}")
    problems = sum(finding.level == PROBLEM for finding in findings)
    print(f"{problems} problem{'s' * (problems > 1)}." if problems else "No problem was found.")
    return int(problems > 0)
