"""Turns the list of processes into launch actions, for the files in launch/."""

from __future__ import annotations

import difflib
import os
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_packages_with_prefixes
from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    GroupAction,
    LogInfo,
    OpaqueFunction,
    Shutdown,
    UnsetLaunchConfiguration,
)
from launch.substitutions import TextSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from atf_ros.exceptions import AtfError, InputError
from atf_ros.nodes.hosting.discovery import swarm_warning
from atf_ros.nodes.hosting.settings import RobotSettings
from atf_ros.nodes.launching import processes
from atf_ros.nodes.launching.amcl import amcl_nodes
from atf_ros.nodes.launching.confinement import localhost_environment
from atf_ros.nodes.launching.viewers import Viewers
from atf_ros.results.run_folder import create_run_folder
from atf_ros.scenario.assembly import require_live
from atf_ros.scenario.loading import load_scenario
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.text.overrides import split_overrides
from atf_ros.scenario.text.scalars import parse_count, parse_flag
from atf_ros.views.live.address import DEFAULT_PORT, parse_port

Values = Mapping[str, str]
#: The launch configuration in which PushRosNamespace keeps its namespace.
_PUSHED = "ros_namespace"

# Each argument's default and description. No default means that it is required.
_COMMON = {
    "scenario": (None, "A scenario file, or the name of a shipped scenario."),
    "set": ("", "Keys to override, as in 'law.alpha1=0.3 network.loss=0.2'."),
    "use_sim_time": ("false", "Follow /clock."),
}
MONITOR_ARGUMENTS = {
    **_COMMON,
    "out": ("", "The run folder, new or empty. The default is a dated one under runs/."),
    "view": ("false", "Serve the live page, on loopback."),
    "view_port": (str(DEFAULT_PORT), "The page's port, if it is free."),
    "rviz": ("false", "Open rviz2, framed on the scenario."),
    "plot": ("false", "Open rqt_plot on the errors."),
    "record": ("false", "Record a bag in the run folder."),
}
SWARM_ARGUMENTS = {
    **MONITOR_ARGUMENTS,
    "scenario": ("surveillance", _COMMON["scenario"][1]),
    "keep_running": ("false", "Go on until Ctrl-C. view, rviz and plot imply it."),
    "processes": ("auto", "How many processes the robots share."),
    "lan": ("false", "Use your own ROS network settings, and not localhost alone."),
}
AMCL_ARGUMENTS = {**_COMMON, "name": (None, "This robot's name in the scenario.")}
ROBOT_ARGUMENTS = {
    **AMCL_ARGUMENTS,
    "go": ("false", "Set off without waiting for atf go."),
    "resume": ("false", "Restart mid-run with the saved odometry anchor."),
}


def describe(
    arguments: Mapping[str, tuple[str | None, str]], act: Callable[[Scenario, Values], list[Any]]
) -> LaunchDescription:
    """Declare the arguments, and call `act` with their values once they are known."""

    def start(context: Any) -> list[Any]:
        values = {name: context.launch_configurations[name] for name in arguments}
        try:
            _refuse_misspelt(context.argv, list(arguments))
            actions = act(load_scenario(values["scenario"], split_overrides(values["set"])), values)
        except AtfError as error:
            print(f"atf: {error}", file=sys.stderr)
            raise SystemExit(error.exit_status) from None
        if (pushed := context.launch_configurations.get(_PUSHED)) in (None, "", "/"):
            return actions
        # It would replace the namespace of every node in a process, and so rename their topics.
        note = f"atf_ros ignores the namespace {pushed}: each robot's is its name in the scenario"
        return [LogInfo(msg=note), GroupAction([UnsetLaunchConfiguration(_PUSHED), *actions])]

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def swarm_actions(scenario: Scenario, values: Values) -> list[Any]:
    """Start a simulated swarm, as atf up does."""
    automatic = values["processes"].strip().lower() == "auto"
    groups = processes.group_robots(
        scenario, None if automatic else parse_count("processes", values["processes"])
    )
    viewers, sim_time = _viewers(values), _flag(values, "use_sim_time")
    keep_running = _flag(values, "keep_running") or viewers.watched
    environment = None if _flag(values, "lan") else localhost_environment()
    if environment is not None and (warning := swarm_warning(os.environ)):
        print(f"warning: {warning}", file=sys.stderr)
    folder = _run_folder(scenario, values, "up")
    listed = processes.swarm_processes(groups, folder, keep_running)
    listed = [process.with_page(viewers.page_port) for process in listed]
    nodes = [_node(process.with_sim_time(sim_time), environment) for process in listed]
    return [*nodes, *_tools(viewers.commands(scenario, folder), environment)]


def monitor_actions(scenario: Scenario, values: Values) -> list[Any]:
    """Watch a real team, as atf monitor does."""
    require_live(scenario)
    viewers, sim_time = _viewers(values), _flag(values, "use_sim_time")
    folder = _run_folder(scenario, values, "monitor")
    process = processes.monitor_process(folder).with_page(viewers.page_port)
    monitor = _node(process.with_sim_time(sim_time), None)
    return [monitor, *_tools(viewers.commands(scenario, folder), None)]


def robot_actions(scenario: Scenario, values: Values) -> list[Any]:
    """Run one real robot, as atf robot does."""
    settings = RobotSettings(
        scenario=values["scenario"],
        overrides=values["set"],
        robots=values["name"],
        go=_flag(values, "go"),
        resume=_flag(values, "resume"),
    )
    process = processes.robot_process(scenario, settings)
    return [_node(process.with_sim_time(_flag(values, "use_sim_time")), None)]


def amcl_actions(scenario: Scenario, values: Values) -> list[Any]:
    """Localise one TurtleBot3."""
    clock = {"use_sim_time": _flag(values, "use_sim_time")}
    namespace, nodes = amcl_nodes(scenario, values["name"], Path(tempfile.mkdtemp(prefix="atf_")))
    if missing := sorted({node.package for node in nodes} - set(get_packages_with_prefixes())):
        listed = " ".join(f"ros-$ROS_DISTRO-{name.replace('_', '-')}" for name in missing)
        raise InputError(f"AMCL needs {', '.join(missing)}: run sudo apt install {listed}")
    return [
        Node(
            package=node.package,
            executable=node.executable,
            name=node.name,
            namespace=namespace,
            parameters=[_parameters({**node.parameters, **clock})],
            arguments=list(node.arguments),
            remappings=list(node.remappings),
            output="screen",
            on_exit=partial(_note_failure, node.name, False),
        )
        for node in nodes
    ]


def _flag(values: Values, name: str) -> bool:
    return parse_flag(name, values[name])


def _viewers(values: Values) -> Viewers:
    # A launch file that passes values of its own need not know of the page.
    wants_page = "view" in values and _flag(values, "view")
    port = parse_port(values.get("view_port", str(DEFAULT_PORT))) if wants_page else None
    viewers = Viewers(_flag(values, "rviz"), _flag(values, "plot"), _flag(values, "record"), port)
    viewers.check_installed()
    return viewers


def _run_folder(scenario: Scenario, values: Values, command: str) -> Path:
    out = Path(values["out"]).expanduser() if values["out"] else None
    return create_run_folder(scenario, out, command)


def _node(process: processes.Process, environment: dict[str, str] | None) -> Node:
    def on_exit(event: Any, context: Any) -> Shutdown | None:
        is_simulated = bool(process.parameters.get("swarm"))
        may_be_killed = is_simulated and process.executable != "atf_simulator"
        _note_failure(process.label, may_be_killed, event, context)
        # The swarm ends with the monitor's verdict, or with its simulator. It outlives a robot,
        # and a monitor that is killed.
        verdict = process.executable == "atf_monitor" and event.returncode >= 0
        ends = verdict or process.executable == "atf_simulator"
        return (
            Shutdown(reason=f"the {process.label} ended")
            if ends and not context.is_shutdown
            else None
        )

    return Node(
        package="atf_ros",
        executable=process.executable,
        namespace=process.namespace or None,
        parameters=[_parameters(process.parameters)],
        env=environment,
        output="screen",
        on_exit=on_exit,
    )


def _parameters(values: Mapping[str, Any]) -> dict[str, Any]:
    """Keep text as text, which launch would otherwise read as YAML."""
    return {
        name: ParameterValue([TextSubstitution(text=value)], value_type=str)
        if isinstance(value, str)
        else value
        for name, value in values.items()
    }


def _note_failure(label: str, may_be_killed: bool, event: Any, context: Any) -> None:
    """Make ros2 launch exit with 1, whenever it ends, if this process has failed."""
    status = event.returncode
    if status > 0 or (status < 0 and not (may_be_killed or context.is_shutdown)):
        # launch ignores a process's status. Raising would set its own too, but would also end the
        # other processes of a file that includes ours, such as the base's driver.
        message = f"atf: the {label} ended with status {status}"
        context.asyncio_loop.call_exception_handler({"message": message})


def _tools(commands: Mapping[str, list[str]], environment: dict[str, str] | None) -> list[Any]:
    return [
        ExecuteProcess(cmd=command, name=name, env=environment, output="screen")
        for name, command in commands.items()
    ]


def _refuse_misspelt(argv: Sequence[str], names: list[str]) -> None:
    """Catch near misses only, since a launch file that includes ours has arguments of its own."""
    given = [word.partition(":=")[0] for word in argv]
    for name in given:
        meant = difflib.get_close_matches(name.lower(), names, n=1, cutoff=0.8)
        if name not in names and meant and meant[0] not in given:
            raise InputError(f"there is no launch argument {name}. Did you mean {meant[0]}?")
