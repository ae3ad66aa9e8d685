"""atf up."""

from __future__ import annotations

import argparse
import os
import sys

from atf_ros.cli import options
from atf_ros.cli.supervision import supervise
from atf_ros.nodes.hosting.discovery import swarm_warning
from atf_ros.nodes.launching.confinement import localhost_environment
from atf_ros.nodes.launching.processes import group_robots, swarm_processes
from atf_ros.nodes.launching.viewers import Viewers
from atf_ros.nodes.main import require_ros
from atf_ros.results.run_folder import create_run_folder


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    options.add_scenario(parser)
    options.add_outputs(parser)
    options.add_viewers(parser)
    parser.add_argument(
        "--keep-running",
        action=argparse.BooleanOptionalAction,
        help="go on until Ctrl-C, to move intruders by hand; --view, --rviz and --plot imply it",
    )
    parser.add_argument(
        "--processes",
        type=int,
        metavar="N",
        help="share the robots among N processes (default: one each up to 8, then one a core)",
    )
    parser.add_argument(
        "--lan",
        action="store_true",
        help="use your own ROS network settings; real robots of the same names may then be driven",
    )
    options.add_sim_time(parser)


def run(arguments: argparse.Namespace) -> int:
    """Start the swarm's processes, and watch them."""
    scenario = options.scenario_from(arguments)
    groups = group_robots(scenario, arguments.processes)
    viewers = Viewers(
        arguments.rviz, arguments.plot, arguments.record, options.page_port(arguments)
    )
    require_ros()
    viewers.check_installed()
    environment = os.environ if arguments.lan else localhost_environment()
    if not arguments.lan and (warning := swarm_warning(os.environ)):
        print(f"warning: {warning}", file=sys.stderr)
    folder = create_run_folder(scenario, arguments.out, "up")
    keep_running = viewers.watched if arguments.keep_running is None else arguments.keep_running
    processes = swarm_processes(groups, folder, keep_running, progress=True)
    processes = [process.with_page(viewers.page_port) for process in processes]
    return supervise(
        [process.with_sim_time(arguments.use_sim_time) for process in processes],
        viewers.commands(scenario, folder),
        environment,
        folder,
        arguments.json,
        arguments.open,
    )
