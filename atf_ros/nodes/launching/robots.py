"""Chooses between real and simulated robots, for a process of atf_robots."""

from __future__ import annotations

import gc

from atf_ros.nodes.hosting.node import AtfNode, Host
from atf_ros.nodes.hosting.settings import RobotSettings
from atf_ros.nodes.launching.processes import robot_index
from atf_ros.nodes.robot.process import real_robots
from atf_ros.nodes.simulator.robot_parts import simulated_robots
from atf_ros.scenario.assembly import require_live

SETTINGS = RobotSettings


def build(host: Host) -> list[list[AtfNode]]:
    """Make an agent and a controller for each robot that the settings name."""
    assert isinstance(host.settings, RobotSettings)
    require_live(host.scenario)
    names = host.settings.names or [""]
    make = simulated_robots if host.settings.simulated else real_robots
    groups = make(host, [robot_index(host.scenario, name) for name in names])
    # Otherwise each full collection walks every imported module, and makes a tick late.
    gc.freeze()
    return groups
