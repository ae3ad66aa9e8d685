"""The nodes of a real robot's process."""

from __future__ import annotations

from collections.abc import Sequence

from atf_ros.nodes.hosting.name_locks import lock_names
from atf_ros.nodes.hosting.node import AtfNode, Host
from atf_ros.nodes.hosting.settings import RobotSettings
from atf_ros.nodes.robot.agent import AgentNode
from atf_ros.nodes.robot.anchors import AnchorFile, FixFile
from atf_ros.nodes.robot.controller import ControllerNode
from atf_ros.nodes.robot.parts import PlantParts, RobotParts, Schedule
from atf_ros.nodes.robot.plant_controller import PlantControllerNode
from atf_ros.nodes.robot.watchdog_link import WatchdogProcess, steady_time
from atf_ros.robots.enable_switch import EnableSwitch
from atf_ros.scenario.assembly import fleet_of, interface_of, make_plant_controller
from atf_ros.scenario.robot_assembly import make_real_robot


def real_robots(host: Host, robots: Sequence[int]) -> list[list[AtfNode]]:
    """Make the controllers, and in a thread apart the agents, whose user's code may hang."""
    lock_names([host.scenario.names[robot] for robot in robots])
    if host.scenario.plants is not None:
        return _own_plants(host, robots)
    parts = [_parts(host, robot) for robot in robots]
    controllers: list[AtfNode] = [ControllerNode(host, each) for each in parts]
    for controller, robot in zip(controllers, robots, strict=True):
        if not (model := fleet_of(host.scenario)[robot]).has_limits:
            controller.get_logger().warning(
                f"plant.model is {model.name}, which has no speed limit; for a real base, set it "
                "to differential, holonomic, burger, waffle or turtlebot4"
            )
    return [controllers, [AgentNode(host, each) for each in parts]]


def _own_plants(host: Host, robots: Sequence[int]) -> list[list[AtfNode]]:
    scenario, settings = host.scenario, host.settings
    assert isinstance(settings, RobotSettings)
    parts = [
        PlantParts(
            index=robot,
            robot=make_plant_controller(scenario, robot),
            schedule=Schedule(scenario),
            released=settings.go,
            resumes=settings.resume,
            steady_time=steady_time,
        )
        for robot in robots
    ]
    for each in parts:
        if topic := interface_of(scenario, each.index).enable:
            each.robot.switch = EnableSwitch(topic, each.robot.settings)
    controllers: list[AtfNode] = [PlantControllerNode(host, each) for each in parts]
    controllers[0].get_logger().warning(
        "your own plant has no safety filter: nothing keeps it from its teammates or from "
        "obstacles, and atf stop only holds its input"
    )
    return [controllers, [AgentNode(host, each) for each in parts]]


def _parts(host: Host, robot: int) -> RobotParts:
    scenario, settings = host.scenario, host.settings
    assert isinstance(settings, RobotSettings)
    name, interface = scenario.names[robot], interface_of(scenario, robot)
    anchors, fixes, is_anchored = AnchorFile(name), FixFile(name), interface.source == "odom"
    anchor = anchors.load() if is_anchored and settings.resume else None
    batch = make_real_robot(scenario, robot, anchor, fixes.load())
    parts = RobotParts(
        index=robot,
        batch=batch,
        interface=interface,
        schedule=Schedule(scenario),
        released=settings.go,
        watchdog=WatchdogProcess(name),
    )
    parts.keep_fix = fixes.keep
    if is_anchored:
        parts.keep_anchor = anchors.keep
    return parts
