"""The processes that a scenario needs: the one list behind the commands and the launch files."""

from __future__ import annotations

import difflib
import json
import os
import secrets
import sys
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from atf_ros.exceptions import InputError
from atf_ros.nodes.hosting.settings import MonitorSettings, RobotSettings, Settings
from atf_ros.results.run_folder import SCENARIO_FILE
from atf_ros.scenario.assembly import require_live
from atf_ros.scenario.model import Scenario

#: Up to this many robots each get a process. More share, since every process costs memory and
#: discovery traffic.
SEPARATE_UP_TO = 8
#: Localhost discovery only looks for about 32 processes, and viewers need some of those.
MOST_PROCESSES = 24
#: Beyond this a live swarm would only exhaust the machine.
MOST_LIVE_ROBOTS = 500


@dataclass(frozen=True)
class Process:
    """One of the package's executables, with its ROS namespace and parameters."""

    label: str  # for messages
    executable: str
    namespace: str = ""
    parameters: Mapping[str, Any] = field(default_factory=dict)

    def with_sim_time(self, wanted: bool) -> Process:
        """Return this process, following /clock if that is wanted."""
        return (
            replace(self, parameters={**self.parameters, "use_sim_time": True}) if wanted else self
        )

    def with_page(self, port: int | None) -> Process:
        """Return this process, serving the page if it is the monitor and there is a port."""
        if port is None or self.executable != "atf_monitor":
            return self
        return replace(self, parameters={**self.parameters, "view": True, "view_port": str(port)})

    def ros_arguments(self) -> list[str]:
        """Return the arguments that give the executable its namespace and parameters."""
        arguments = ["--ros-args"]
        if self.namespace:
            arguments += ["-r", f"__ns:={self.namespace}"]
        for name, value in self.parameters.items():
            # JSON is YAML, and its quotes keep a robot named `no` from becoming false.
            arguments += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
        return arguments

    def command(self) -> list[str]:
        """Return a command line that needs no ROS tools."""
        return [sys.executable, "-m", "atf_ros.nodes.main", self.executable, *self.ros_arguments()]


def _process(label: str, executable: str, settings: Settings, namespace: str = "") -> Process:
    given = {name: value for name, value in asdict(settings).items() if value}
    return Process(label, executable, namespace, given)


def robot_index(scenario: Scenario, name: str) -> int:
    """Return a robot's index, or say which names there are."""
    name = name.strip("/")
    if name in scenario.names:
        return scenario.names.index(name)
    nearest = difflib.get_close_matches(name, scenario.names, n=1)
    hint = f"Did you mean {nearest[0]}? " if nearest else ""
    names = ", ".join(scenario.names[:12])
    raise InputError(f"the scenario has no robot named {name!r}. {hint}Its robots are {names}.")


def group_robots(scenario: Scenario, processes: int | None = None) -> list[list[str]]:
    """Share the robots among processes: one each in a small team, otherwise one a core."""
    require_live(scenario)
    if scenario.size > MOST_LIVE_ROBOTS:
        raise InputError(
            f"a live swarm has at most {MOST_LIVE_ROBOTS} robots; use atf sim for more"
        )
    if processes is None:
        processes = scenario.size if scenario.size <= SEPARATE_UP_TO else os.cpu_count() or 1
        processes = min(processes, SEPARATE_UP_TO)
    if processes < 1 or min(processes, scenario.size) > MOST_PROCESSES:
        raise InputError(
            f"processes must be from 1 to {MOST_PROCESSES}: with more, discovery on one host "
            "misses some robots"
        )
    groups = np.array_split(scenario.everyone, min(processes, scenario.size))
    return [[scenario.names[robot] for robot in group] for group in groups]


def swarm_processes(
    groups: list[list[str]], folder: Path, keep_running: bool = False, progress: bool = False
) -> list[Process]:
    """List a simulated swarm: the monitor, the simulator, then the robots, by `group_robots`.

    Every process reads the resolved scenario in the run folder.
    """
    path, swarm = str(folder.resolve() / SCENARIO_FILE), f"swarm_{secrets.token_hex(4)}"
    watching = MonitorSettings(path, "", swarm, str(folder.resolve()), keep_running, progress)
    processes = [
        _process("monitor", "atf_monitor", watching),
        _process("simulator", "atf_simulator", Settings(path, "", swarm)),
    ]
    for names in groups:
        alone = len(names) == 1
        label = f"robot {names[0]}" if alone else f"robots {names[0]} to {names[-1]}"
        settings = RobotSettings(path, "", swarm, " ".join(names))
        processes.append(_process(label, "atf_robots", settings, f"/{names[0]}" if alone else ""))
    return processes


def robot_process(scenario: Scenario, settings: RobotSettings) -> Process:
    """Describe the process of the one real robot that the settings name."""
    require_live(scenario)
    name = scenario.names[robot_index(scenario, settings.robots)]
    return _process(f"robot {name}", "atf_robots", replace(settings, robots=name), f"/{name}")


def monitor_process(folder: Path, progress: bool = False) -> Process:
    """Describe the monitor of a real team."""
    path = str(folder.resolve() / SCENARIO_FILE)
    settings = MonitorSettings(path, folder=str(folder.resolve()), progress=progress)
    return _process("monitor", "atf_monitor", settings)
