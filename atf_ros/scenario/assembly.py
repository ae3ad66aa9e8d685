"""Builds the running parts of a scenario, for some or all of its robots."""

from __future__ import annotations

import numpy as np

from atf_ros.core.agents import Agents
from atf_ros.core.arrays import Array, Indices, as_complex
from atf_ros.core.domain import Domain
from atf_ros.core.goals import find_goals
from atf_ros.core.graph import Graph
from atf_ros.core.links import Links
from atf_ros.core.restraints import Restraints
from atf_ros.core.trackers import TRACKERS
from atf_ros.core.trigger import Trigger
from atf_ros.exceptions import InputError
from atf_ros.robots.lidar.scan import Mount
from atf_ros.robots.models import Fleet, Team
from atf_ros.robots.pose.frames import Pose
from atf_ros.scenario.model import BaseInterface, Scenario

#: Steering at speed v takes a lead of v/k. Late poses and turning add to that.
_LEAD_MARGIN = 2.0


def fleet_of(scenario: Scenario) -> Fleet:
    """Return the robots' models, or refuse a team that is not one of mobile robots."""
    if scenario.fleet is None:
        raise InputError("plant.model: your own plants have no ROS topics; run them with atf sim")
    return scenario.fleet


def make_links(scenario: Scenario, graph: Graph, held: Indices, now: float = 0.0) -> Links:
    """Return the links of `graph` into the held agents, who listen from `now` on."""
    links = Links(graph, held, 1.0 / scenario.rates, scenario.lost_after)
    links.listening_since[:] = now
    return links


def make_agents(scenario: Scenario, held: Indices) -> Agents:
    """Return the agents with the given sorted indices, which hold only their own data."""
    links = make_links(scenario, scenario.graph, held)
    tracker = TRACKERS[scenario.tracker](links, 2 * scenario.aggregate_size, scenario.alpha2)
    tracker.set_integral(scenario.tracker_integral)
    tracker.set_momentum(scenario.momentum)
    trigger = None if scenario.trigger is None else Trigger(scenario.trigger, tracker)
    restraints = None
    if scenario.fleet is not None:
        leash, hold = (scenario.fleet.column(field)[held] for field in ("leash", "hold"))
        if np.isfinite(leash).any() or hold.any():
            fleet = scenario.fleet.select(held)
            response = _LEAD_MARGIN / fleet.column("gain") + fleet.column("lag")
            restraints = Restraints(leash, hold, response, scenario.curvatures)
    plants = None if scenario.plants is None else scenario.plants.select(held)
    costs = scenario.costs.select(held)
    domain = Domain(costs, plants) if scenario.has_barrier else None
    u = scenario.reference[held]
    alpha1, integral = scenario.alpha1, scenario.integral
    return Agents(costs, tracker, alpha1, u, plants, restraints, integral, domain, trigger)


def interface_of(scenario: Scenario, robot: int) -> BaseInterface:
    """Return how a robot's base is driven, and where its pose and its scans come from."""
    return scenario.interfaces.get(robot) or BaseInterface()


def start_pose(scenario: Scenario, robot: int) -> Pose:
    """Return a robot's start mark."""
    x, y = scenario.start[robot].tolist()
    return Pose(x, y, float(scenario.heading[robot]))


def lidar_mount(scenario: Scenario, robot: int) -> Mount:
    """Return where a robot's lidar sits."""
    return Mount(*interface_of(scenario, robot).scan_mount or fleet_of(scenario)[robot].lidar_mount)


def team_of(scenario: Scenario) -> Team:
    """Return what every robot knows of its team."""
    marks = np.column_stack((scenario.start, scenario.heading))
    return Team(scenario.names, fleet_of(scenario), marks, scenario.workspace)


def why_amcl_misreads(scenario: Scenario, robot: int) -> str | None:
    """Say why this robot's AMCL would not give poses in the scenario's frame, if it would not."""
    floor = scenario.workspace.floor
    if (
        floor is None
        or interface_of(scenario, robot).source != "amcl"
        or abs(floor.origin[2]) < 1e-3
    ):
        return None
    return (
        f"the map's origin has a yaw of {floor.origin[2]:g} rad, which AMCL ignores; set it to 0 "
        "in the map's file, and give the scenario's positions in that frame"
    )


def goals_of(scenario: Scenario, agents: Agents, x: Array) -> Array:
    """Return where agents that last ticked at x, (n, 2), are bound: (n,), as x + iy."""
    team = scenario.size, scenario.curvature, scenario.has_barrier
    return as_complex(find_goals(agents.costs, x, agents.estimates, *team))
