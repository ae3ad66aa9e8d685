"""atf deploy."""

from __future__ import annotations

import argparse
import shlex
from pathlib import Path

from atf_ros.cli import options
from atf_ros.cli.commands import monitor
from atf_ros.cli.deploy.bundle import pack, place_of
from atf_ros.cli.deploy.protocol import Launch
from atf_ros.cli.deploy.team import RemoteTeam
from atf_ros.cli.deploy.user_files import reads_noted
from atf_ros.cli.supervision import Display
from atf_ros.exceptions import InputError
from atf_ros.results.run_folder import create_run_folder
from atf_ros.scenario.model import Scenario


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    monitor.configure(parser)
    parser.add_argument(
        "--setup",
        metavar="LINE",
        default="",
        help="a line for bash to run first on each host, as in 'source ~/ws/install/setup.bash'",
    )
    options.add_resume(parser)


def run(arguments: argparse.Namespace) -> int:
    """Run each robot on its host, and the monitor here, until Ctrl-C."""
    with reads_noted() as opened:
        scenario = options.scenario_from(arguments)
    hosts, viewers = _robots_by_host(scenario), monitor.checked_viewers(arguments, scenario)
    flags = ["--resume"] * arguments.resume + ["--use-sim-time"] * arguments.use_sim_time
    display = Display()
    with RemoteTeam(scenario.names, hosts) as team:
        team.connect(arguments.setup, display)
        folder = create_run_folder(scenario, arguments.out, "monitor")
        launch = Launch([], flags, {}, pack(folder, opened), place_of(Path.cwd()))
        team.start(launch, folder, display)
        changes = [word for override in arguments.overrides for word in ("--set", override)]
        for name in scenario.names:
            if not any(name in robots for robots in hosts.values()):
                command = shlex.join(["atf", "robot", arguments.scenario, name, *changes, *flags])
                display.say(f"{name} has no host, so start it yourself: {command}", "yellow")
        display.say("Nothing moves until atf go. Ctrl-C halts the team, and ends it.", "bold")
        status = monitor.watch(arguments, scenario, viewers, folder, team)
    team.raise_if_failed()
    return status


def _robots_by_host(scenario: Scenario) -> dict[str, list[str]]:
    hosts: dict[str, list[str]] = {}
    for robot, interface in scenario.interfaces.items():
        if interface.host:
            hosts.setdefault(interface.host, []).append(scenario.names[robot])
    if not hosts:
        raise InputError(
            "no robot has a host. List the robots, and give each the name by which ssh reaches "
            "it, as in host: ubuntu@tb1.local, or host: localhost for this computer."
        )
    return hosts
