"""The nodes of a process that hosts robots."""

from __future__ import annotations

import gc

from atf_ros.nodes.base import AtfNode, Host
from atf_ros.nodes.claims import claim
from atf_ros.nodes.processes import robot_index
from atf_ros.nodes.robot.agent import AgentNode
from atf_ros.nodes.robot.controller import ControllerNode
from atf_ros.nodes.settings import RobotSettings

SETTINGS = RobotSettings


def build(host: Host) -> list[list[AtfNode]]:
    """Make an agent and a controller for each robot that the settings name."""
    assert isinstance(host.settings, RobotSettings)
    names = host.settings.robots.replace(",", " ").split() or [""]
    robots = [robot_index(host.scenario, name) for name in names]
    if not host.settings.simulated:
        claim([host.scenario.names[robot] for robot in robots])
    controllers: list[AtfNode] = [ControllerNode(host, robot) for robot in robots]
    agents: list[AtfNode] = [AgentNode(host, robot) for robot in robots]
    # Otherwise each full collection walks every imported module, and makes a tick late.
    gc.freeze()
    # An agent runs the user's code. If that hangs, a real robot's controller must still stop it.
    return [controllers + agents] if host.settings.simulated else [controllers, agents]
