"""atf monitor."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from atf_ros.cli import options
from atf_ros.cli.supervision import Robots, supervise
from atf_ros.nodes.launching.processes import monitor_process
from atf_ros.nodes.launching.viewers import Viewers
from atf_ros.nodes.main import require_ros
from atf_ros.results.run_folder import create_run_folder
from atf_ros.scenario.assembly import require_live
from atf_ros.scenario.model import Scenario


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    options.add_scenario(parser)
    options.add_outputs(parser)
    options.add_viewers(parser)
    options.add_sim_time(parser)


def run(arguments: argparse.Namespace) -> int:
    """Watch until Ctrl-C, with the user's own ROS network settings."""
    scenario = options.scenario_from(arguments)
    viewers = checked_viewers(arguments, scenario)
    folder = create_run_folder(scenario, arguments.out, "monitor")
    return watch(arguments, scenario, viewers, folder)


def checked_viewers(arguments: argparse.Namespace, scenario: Scenario) -> Viewers:
    """Return the viewers that are wanted, or raise if they or the monitor cannot run."""
    require_live(scenario)
    viewers = Viewers(
        arguments.rviz, arguments.plot, arguments.record, options.page_port(arguments)
    )
    require_ros()
    viewers.check_installed()
    return viewers


def watch(
    arguments: argparse.Namespace,
    scenario: Scenario,
    viewers: Viewers,
    folder: Path,
    robots: Robots | None = None,
) -> int:
    """Run the monitor and the viewers on a run folder."""
    process = monitor_process(folder, progress=True).with_sim_time(arguments.use_sim_time)
    process = process.with_page(viewers.page_port)
    tools = viewers.commands(scenario, folder)
    return supervise([process], tools, os.environ, folder, arguments.json, arguments.open, robots)
