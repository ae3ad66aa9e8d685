"""atf robot."""

from __future__ import annotations

import argparse

from atf_ros.cli import options
from atf_ros.nodes.hosting.settings import RobotSettings
from atf_ros.nodes.launching.processes import robot_process
from atf_ros.nodes.main import execute


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    options.add_scenario(parser)
    parser.add_argument("name", metavar="NAME", help="this robot's name in the scenario")
    parser.add_argument("--go", action="store_true", help="set off without waiting for atf go")
    options.add_resume(parser)
    options.add_sim_time(parser)
    parser.add_argument(
        "--ros-args",
        nargs=argparse.REMAINDER,
        default=[],
        help="the rest goes to ROS, as in -r cmd_vel:=base/cmd_vel",
    )


def run(arguments: argparse.Namespace) -> int:
    """Run the robot's nodes in this process, with the user's own ROS network settings."""
    scenario = options.scenario_from(arguments)
    settings = RobotSettings(
        scenario=arguments.scenario,
        overrides=" ".join(arguments.overrides),
        robots=arguments.name,
        go=arguments.go,
        resume=arguments.resume,
    )
    process = robot_process(scenario, settings).with_sim_time(arguments.use_sim_time)
    return execute(process.executable, [*process.ros_arguments(), *arguments.ros_args], scenario)
