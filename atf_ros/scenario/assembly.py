"""Builds the running parts of a scenario, for some or all of its robots."""

from __future__ import annotations

from functools import partial

import numpy as np

from atf_ros.core.agents import Agents
from atf_ros.core.arrays import Array, Indices, as_complex
from atf_ros.core.domain import Domain
from atf_ros.core.goals import find_goals
from atf_ros.core.graph import Graph
from atf_ros.core.laws.law_agents import LawAgents
from atf_ros.core.laws.restraints import LawRestraints
from atf_ros.core.laws.shipped import CentralisedAgents
from atf_ros.core.links import Links
from atf_ros.core.measures import differentiates_noise
from atf_ros.core.readings import READING
from atf_ros.core.restraints import Restraints
from atf_ros.core.trackers import TRACKERS
from atf_ros.core.trigger import Trigger
from atf_ros.exceptions import InputError
from atf_ros.robots.lidar.scan import Mount
from atf_ros.robots.models import Fleet, Team
from atf_ros.robots.plant_controller import PlantController
from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.settings import SAFETY
from atf_ros.robots.state_feed import StateFeed
from atf_ros.scenario.model import BaseInterface, Scenario

#: Steering at speed v takes a lead of v/k. Late poses and turning add to that.
_LEAD_MARGIN = 2.0
#: Another law's gain is not known. Its robot rests if u would stay in the hold band for this many
#: of the built-in law's time constants, so one that is ten times slower still ends within 5 cm.
_REST_TIME_CONSTANTS, _REST_HORIZON = 4.0, (1.0, 120.0)


def fleet_of(scenario: Scenario) -> Fleet:
    """Return the robots' models, or refuse a team that is not one of mobile robots."""
    if scenario.fleet is None:
        raise InputError("plant.model: this needs robot models, and not your own plants")
    return scenario.fleet


def make_links(scenario: Scenario, graph: Graph, held: Indices, now: float = 0.0) -> Links:
    """Return the links of `graph` into the held agents, who listen from `now` on."""
    links = Links(graph, held, 1.0 / scenario.rates, scenario.lost_after)
    links.listening_since[:] = now
    return links


def make_agents(scenario: Scenario, held: Indices) -> Agents:
    """Return the agents with the given sorted indices, which hold only their own data."""
    links, chosen = make_links(scenario, scenario.graph, held), scenario.chosen_law
    width = 2 * scenario.aggregate_size if chosen.make is None else 0
    tracker = TRACKERS[scenario.tracker](links, width, scenario.alpha2)
    tracker.set_integral(scenario.tracker_integral)
    tracker.set_momentum(scenario.momentum)
    plants = None if scenario.plants is None else scenario.plants.select(held)
    costs, u = scenario.costs.select(held), scenario.reference[held]
    costs.follow_world(())
    domain = Domain(costs, plants) if scenario.has_barrier else None
    fleet = None if scenario.fleet is None else scenario.fleet.select(held)
    if (
        fleet is not None
        and np.isinf(fleet.column("leash")).all()
        and not fleet.column("hold").any()
    ):
        fleet = None  # Nothing restrains these robots.
    if chosen.make is not None:
        make, team = partial(chosen.make, scenario.alpha1), (scenario.names, held, scenario.seed)
        agents = LawAgents(costs, tracker, u, plants, make, *team, scenario.aggregate_size)
        agents.barrier = domain
        if fleet is not None:
            agents.limits = LawRestraints(*_leash_hold_and_response(fleet), _horizon(scenario))
        if _needs_gradient(scenario):
            agents.track_gradient()
        return agents
    trigger = None if scenario.trigger is None else Trigger(scenario.trigger, tracker)
    restraints = None
    if fleet is not None:
        restraints = Restraints(*_leash_hold_and_response(fleet), scenario.curvatures)
    kind = Agents if chosen.is_distributed else CentralisedAgents
    alpha1, integral = scenario.alpha1, scenario.integral
    return kind(costs, tracker, alpha1, u, plants, restraints, integral, domain, trigger)


def make_plant_controller(scenario: Scenario, robot: int) -> PlantController:
    """Return what decides when one of the user's own plants has its input held."""
    assert scenario.plants is not None
    name, settings = scenario.names[robot], SAFETY.at_rate(float(scenario.rates[robot]))
    size = int(scenario.plants.state_sizes[robot])
    feed = StateFeed(scenario.start[robot], size, f"/{name}/state", settings)
    return PlantController(name, feed, settings)


def _leash_hold_and_response(fleet: Fleet) -> tuple[Array, Array, Array]:
    response = _LEAD_MARGIN / fleet.column("gain") + fleet.column("lag")
    return fleet.column("leash"), fleet.column("hold"), response


def _horizon(scenario: Scenario) -> float:
    rate = scenario.alpha1 * scenario.curvatures.for_resting
    return float(np.clip(np.nan_to_num(_REST_TIME_CONSTANTS / rate), *_REST_HORIZON))


def _needs_gradient(scenario: Scenario) -> bool:
    """Whether routes or a verdict need the team's gradient, which another law does not show."""
    if scenario.has_own_sensors:
        return True
    has_routes = scenario.fleet is not None and bool(scenario.fleet.column("safety").any())
    return has_routes and not differentiates_noise(scenario.costs, scenario.start)


def apply_change(agents: Agents, former: Scenario, new: Scenario, held: Indices) -> None:
    """Have running agents go on with a changed scenario. They keep all that they have learnt."""
    readings = {
        key: rows for key, rows in agents.costs.data.items() if READING + key in agents.signals
    }
    agents.costs.adopt(former.costs.select(held), new.costs.select(held))
    for key, rows in readings.items():
        agents.costs.set_entry(key, rows)
    agents.tracker.set_integral(new.tracker_integral)
    domain = Domain(agents.costs, agents.plant) if new.has_barrier else None
    if isinstance(agents, LawAgents):
        assert new.chosen_law.make is not None
        agents.barrier = domain
        agents.change_law(partial(new.chosen_law.make, new.alpha1))
        return
    agents.alpha1, agents.integral, agents.domain = new.alpha1, new.integral, domain
    if agents.restraints is not None:
        agents.restraints.set_curvatures(new.curvatures)
    if agents.trigger is not None and new.trigger is not None:
        agents.trigger.rule = new.trigger


def moved_intruders(former: Scenario, new: Scenario) -> list[int]:
    """Return the robots whose intruder a change has set, which ends their waypoints."""
    before, after = former.costs.targets, new.costs.targets
    if before is None or after is None:
        return []
    return [robot for robot in former.waypoints if (before[robot] != after[robot]).any()]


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
    return Team(scenario.names, fleet_of(scenario), marks, scenario.workspace, scenario.own_bounds)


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
    if scenario.is_blind:
        ahead = agents.costs.project(x - agents.gradient / scenario.curvature)
        return as_complex(agents.goals(lambda y: ahead))
    team = scenario.size, scenario.curvature, scenario.has_barrier
    return as_complex(agents.goals(lambda y: find_goals(agents.costs, x, y, *team)))


def require_live(scenario: Scenario) -> None:
    """Refuse a team that cannot run as ROS nodes."""
    if not (law := scenario.chosen_law).is_distributed:
        raise InputError(
            f"law.type: {law.name} is told the true aggregate, which no robot knows; "
            "run it with atf sim"
        )
