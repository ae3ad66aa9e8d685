"""atf policy."""

from __future__ import annotations

import argparse

from atf_ros.cli import options
from atf_ros.nodes.main import require_ros
from atf_ros.scenario.assembly import require_live


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    options.add_scenario(parser)


def run(arguments: argparse.Namespace) -> int:
    """Print the XML that ros2 security generate_artifacts takes."""
    scenario = options.scenario_from(arguments)
    require_live(scenario)
    require_ros()
    from atf_ros.nodes.console.policy import team_policy

    print(team_policy(scenario))
    return 0
