"""What the stepped engine's agents drive: mobile robots, or the user's own plants."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from atf_ros.core.arrays import Array, Mask, as_complex
from atf_ros.core.randomness import stream
from atf_ros.core.separation import SMALL_TEAM, least_separation
from atf_ros.robots.navigation.planner import Hindrance
from atf_ros.robots.plant import Plants
from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.steering import Command
from atf_ros.scenario.assembly import fleet_of, make_controllers
from atf_ros.scenario.model import Event, Scenario
from atf_ros.sim.accidents import Accidents
from atf_ros.sim.guards import Guards
from atf_ros.sim.lidars import Lidars
from atf_ros.sim.mobile_bases import make_bases
from atf_ros.sim.room import Room

#: About as much of a search as a real robot does between two of its ticks.
_TILES_A_STEP = 4


class RobotWorld:
    """Simulated bases under their controllers."""

    def __init__(self, scenario: Scenario) -> None:
        self._bases = make_bases(scenario)
        self._controllers = make_controllers(scenario, scenario.everyone)
        self._measured = self._bases.position, self._bases.heading
        # Robots with bodies are checked for contact at every step, however many there are.
        has_bodies = fleet_of(scenario).column("radius").any()
        self._watch_every_step = scenario.size <= SMALL_TEAM or has_bodies
        self._visited: list[tuple[float, Array]] = []
        #: Whether any robot has a safety filter, and so needs `plan` before each step.
        self.plans = self._controllers.filter is not None
        self._room = Room(scenario)
        self._lidars = Lidars(scenario, self._room)
        self._time = 0.0
        self._accidents = Accidents(scenario)
        unlucky = any(event.action == "fault" for event in scenario.events)
        checked = unlucky or fleet_of(scenario).column("has_limits").any()
        self.guards = Guards(scenario) if checked else None

    @property
    def x(self) -> Array:
        """The true positions, (N, 2)."""
        return self._bases.position

    @property
    def heading(self) -> Array:
        """The true headings, (N,)."""
        return self._bases.heading

    @property
    def constrained(self) -> Mask:
        """Whether the safety filter cut each robot's last command."""
        return self._controllers.constrained

    def apply(self, event: Event) -> None:
        """Play an event, if it is about an accident."""
        self._accidents.apply(event, self.x, self.heading)
        if event.action == "go" and self.guards is not None:
            self.guards.release(event.robots[0])

    def measure(self) -> Array:
        """Return the positions that the robots believe in."""
        self._measured = self._bases.measure()
        if self.guards is not None:
            self.guards.observe(self._accidents.read(*self._measured, self._time), self._time)
            self._measured = self.guards.position, self.guards.heading
        return self._measured[0]

    @property
    def hindrances(self) -> dict[int, Hindrance]:
        """Why some robots cannot reach their goals."""
        safety = self._controllers.filter
        return {} if safety is None else safety.planner.hindrances

    def plan(self, goals_from: Callable[[Array], Array]) -> None:
        """Give the robots their scans, and a step's worth of time to plan routes to their goals."""
        if (safety := self._controllers.filter) is None:
            return
        position, heading = self._measured
        team = as_complex(position)
        for robot, scan in self._lidars.scans(self.x, self.heading, self._time):
            pose = Pose(*np.append(position[robot], heading[robot]).tolist())
            safety.see(robot, scan, pose, team, self._time)
        if safety.planner.is_due(self._time):
            goals = partial(goals_from, position)
            safety.review_routes(self._time, team, goals, safety.planner.requests)
        for _ in range(_TILES_A_STEP):
            safety.planner.work()

    def step(self, reference: Array, active: Mask | None, duration: float) -> None:
        """Drive the active robots toward their references for `duration` seconds."""
        position, heading = self._measured
        if active is not None:
            reference = np.where(active[:, None], reference, position)
        command = self._controllers.command(position, heading, reference, position)
        if active is not None:
            left = None if command.left is None else command.left * active
            command = Command(command.forward * active, command.turn * active, left)
        if self._watch_every_step:
            self._visited.append((self._time, self._bases.position))
        if self.guards is not None:
            command = self.guards.permit(command)
        traction = None if self.guards is None else self._accidents.traction(self._time)
        self._bases.step(command, duration, None, traction)
        self._time += duration

    def take_gaps(self) -> tuple[float, float]:
        """Return the least separation and the least clearance since the last call, in m."""
        times, visited = zip(*self._visited, (self._time, self.x), strict=True)
        positions, self._visited = np.array(visited), []
        return least_separation(positions), self._room.least_clearance(positions, np.array(times))


class PlantWorld:
    """The user's plants, each integrated over a step with its input held."""

    def __init__(self, scenario: Scenario, plants: Plants) -> None:
        self._plants = plants
        self._random = stream(scenario.seed, "bases")
        in_use = np.arange(scenario.start.shape[1]) < plants.state_sizes[:, None]
        self._disturbance = scenario.disturbance * in_use
        self.x: Array = scenario.start.copy()
        self.heading: Array = scenario.heading
        self.constrained: Mask = np.zeros(scenario.size, dtype=bool)
        self.guards, self.plans = None, False
        self.hindrances: dict[int, Hindrance] = {}

    def plan(self, goals_from: Callable[[Array], Array]) -> None:
        """Do nothing: these plants have no routes."""

    def apply(self, event: Event) -> None:
        """Do nothing: these plants have no accidents."""

    def measure(self) -> Array:
        """Return the states."""
        return self.x

    def step(self, reference: Array, active: Mask | None, duration: float) -> None:
        """Advance by `duration` seconds. A plant whose agent has stopped keeps its last input."""
        from scipy.integrate import solve_ivp

        if not np.isfinite(reference).all():
            return
        push = self._disturbance * self._random.uniform(-1.0, 1.0, self.x.shape)

        def rate(_: float, x: Array) -> Array:
            return (self._plants.dynamics(x.reshape(push.shape), reference) + push).ravel()

        # Adaptive, because a plant may be much faster than the law's rate.
        solution = solve_ivp(
            rate, (0.0, duration), self.x.ravel(), first_step=duration, rtol=1e-9, atol=1e-12
        )
        self.x = solution.y[:, -1].reshape(push.shape) + (0.0 if solution.success else math.nan)

    def take_gaps(self) -> tuple[float, float]:
        """Return infinities: these states are not positions."""
        return math.inf, math.inf


def make_world(scenario: Scenario) -> RobotWorld | PlantWorld:
    """Return the world that the scenario's plants call for."""
    if scenario.plants is None:
        return RobotWorld(scenario)
    return PlantWorld(scenario, scenario.plants)
