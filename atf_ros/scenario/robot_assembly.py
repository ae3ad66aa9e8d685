"""Builds the robots of a scenario, for a node, the simulator and the tests alike."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Indices
from atf_ros.exceptions import InputError
from atf_ros.robots.barrier.surroundings import Surroundings
from atf_ros.robots.batch import RobotBatch
from atf_ros.robots.braking import Stopping
from atf_ros.robots.controllers import Controllers
from atf_ros.robots.enable_switch import EnableSwitch
from atf_ros.robots.lidar.returns import Returns
from atf_ros.robots.lidar.scan_input import ScanInput
from atf_ros.robots.navigation.detours import Detours
from atf_ros.robots.navigation.navigation import Navigation
from atf_ros.robots.navigation.planner import Planner
from atf_ros.robots.pose.amcl import Amcl, Fix
from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.pose.localisation import Localisation
from atf_ros.robots.pose.locator import Locator
from atf_ros.robots.pose.motion_check import MotionCheck
from atf_ros.robots.pose.start_check import StartCheck
from atf_ros.robots.robot import Robot
from atf_ros.robots.settings import SAFETY
from atf_ros.robots.steering import Steering
from atf_ros.robots.supervisor import Supervisor
from atf_ros.robots.team.broadcast import PoseBroadcast
from atf_ros.robots.team.teammates import Teammates
from atf_ros.robots.team_link import TeamLink
from atf_ros.robots.wheels import Ramp
from atf_ros.scenario.assembly import interface_of, start_pose, team_of, why_amcl_misreads
from atf_ros.scenario.model import BaseInterface, Scenario


class Equipment(NamedTuple):
    """What one robot has to go by."""

    interface: BaseInterface
    anchor: Pose | None = None  # the odometry frame's world pose, if it is known
    checks_motion: bool = True
    fix: Fix | None = None  # of AMCL, left by an earlier process


def make_robots(
    scenario: Scenario,
    held: Indices,
    equipment: Sequence[Equipment],
    *,
    disturbance: float = 0.0,
    listen_to: Indices | None = None,
    navigate: bool = True,
) -> RobotBatch:
    """Return the robots with the given indices, halted.

    `disturbance` is how fast something may push them, in m/s. `listen_to` (n, K) limits each to
    some of the team, whose poses its host then writes into the teammates' table.
    """
    team = team_of(scenario)
    fleet, rows = team.fleet.select(held), list(enumerate(held.tolist()))
    lidars = {
        row: Returns(team.fleet, robot, SAFETY)
        for row, robot in rows
        if fleet[row].safety and equipment[row].interface.scan != "none"
    }
    table = surroundings = planner = navigation = None
    if fleet.column("safety").any():
        table = Teammates(team, held, SAFETY, listen_to)
        surroundings = Surroundings(team, held, table, lidars, SAFETY)
        if navigate:
            planner = Planner(team, held, table, lidars, SAFETY)
            navigation = Navigation(
                planner, Detours(fleet), team.bounds and team.bounds.select(held)
            )

    robots, at_rate = [], {rate: SAFETY.at_rate(rate) for rate in set(scenario.rates.tolist())}
    for row, robot in rows:
        (interface, anchor, _, fix), settings = equipment[row], at_rate[scenario.rates[robot]]
        supervisor, lidar, link = Supervisor(settings), None, None
        amcl = Amcl(supervisor, settings, fix) if interface.source == "amcl" else None
        locator = Locator(
            interface.source, fleet[row], start_pose(scenario, robot), anchor, supervisor, amcl
        )
        start = StartCheck(scenario.names, scenario.start, scenario.workspace.arena, robot)
        if row in lidars:
            lidar = ScanInput(team, robot, lidars[row], interface.scan != "auto", settings)
        if table is not None and fleet[row].safety:
            broadcast = PoseBroadcast(robot, row, table, settings) if listen_to is None else None
            link = TeamLink(row, table, broadcast, planner)
        localisation = Localisation(locator, start, supervisor, settings)
        parts = supervisor, localisation, lidar, link
        switch = EnableSwitch(interface.enable, settings) if interface.enable else None
        robots.append(Robot(scenario.names[robot], *parts, settings, fleet[row], switch))

    motion_check, checked = None, np.array([each.checks_motion for each in equipment])
    if checked.any():
        on_odometry = np.array([each.interface.source != "mocap" for each in equipment])
        lag = float(team.fleet.column("lag").max())
        motion_check = MotionCheck(fleet, SAFETY, checked, on_odometry, lag, disturbance)
    ramp = None if Stopping(team.fleet, SAFETY).is_prompt else Ramp(fleet)
    controllers = Controllers(Steering(fleet, ramp), surroundings, navigation, SAFETY)
    return RobotBatch(robots, held, controllers, table, motion_check)


def make_real_robot(
    scenario: Scenario, robot: int, anchor: Pose | None = None, fix: Fix | None = None
) -> RobotBatch:
    """Return one robot, with the sensors that the scenario gives it."""
    if (why := why_amcl_misreads(scenario, robot)) is not None:
        raise InputError(why)
    equipment = Equipment(interface_of(scenario, robot), anchor, fix=fix)
    return make_robots(scenario, np.array([robot]), [equipment])
