"""What the stepped engine's agents drive: ideal robots, or the user's own plants."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from itertools import count

import numpy as np

from atf_ros.core.agents import Agents
from atf_ros.core.arrays import Array, Indices, Mask
from atf_ros.core.randomness import stream
from atf_ros.core.separation import SMALL_TEAM, least_separation
from atf_ros.exceptions import InputError
from atf_ros.robots.plant import Plants
from atf_ros.robots.steering import Command, Steering
from atf_ros.scenario.assembly import fleet_of
from atf_ros.scenario.model import Event, Scenario
from atf_ros.sim.mobile_bases import make_bases
from atf_ros.sim.room import Room
from atf_ros.sim.tolerances import state_tolerances

#: Where dynamics are discontinuous, an adaptive solver may creep on for ever.
_MOST_CALLS = 100_000


class World(ABC):
    """At each step the engine calls `step`, `measure` and `tick`. By default nothing can fail."""

    x: Array  # the true states
    heading: Array
    _believed: Array
    #: Whether each agent has a pose to go by. None means that all have.
    has_pose: Mask | None = None
    #: The time and the positions at the first contact that `take_gaps` last found, if any.
    first_touch: tuple[float, Array] | None = None

    @property
    def constrained(self) -> Mask:
        """Whether the safety filter changed each robot's last command."""
        return np.zeros(len(self.x), dtype=bool)

    @property
    def hindrances(self) -> dict[int, str]:
        """Why some robots cannot reach their goals."""
        return {}

    def reasons(self, state: str) -> dict[int, str]:
        """Return the robots that stand still in this state, and why."""
        return {}

    @abstractmethod
    def step(self, reference: Array, active: Mask | None, duration: float) -> None:
        """Advance by `duration` seconds."""

    def apply(self, event: Event) -> None:  # noqa: B027
        """Play an event, if it is about an accident."""

    def measure(self) -> Array:
        """Return the states that the agents are told."""
        self._believed = self.x
        return self.x

    def on_estimates(self, links: Indices, owners: Indices) -> None:  # noqa: B027
        """Note that estimates have come on some links, given the agent that has each link."""

    def tick(self, agents: Agents, elapsed: float | Array, now: float, due: Mask | None) -> None:
        """Step the law of the agents that are `due`."""
        agents.tick(self._believed, elapsed, now, due)

    def take_gaps(self) -> tuple[float, float]:
        """Return the least separation and the least clearance since the last call, in m."""
        return math.inf, math.inf


class IdealWorld(World):
    """Simulated bases, steered straight for their references."""

    def __init__(self, scenario: Scenario) -> None:
        self._bases, self._room = make_bases(scenario), Room(scenario)
        self._steering = Steering(fleet_of(scenario))
        self.x, self.heading = self._bases.position, self._bases.heading
        # Robots with bodies are checked for contact at every step, however many there are.
        has_bodies = fleet_of(scenario).column("radius").any()
        self._watch_every_step = scenario.size <= SMALL_TEAM or has_bodies
        self._visited: list[tuple[float, Array]] = []
        self._time = 0.0

    def measure(self) -> Array:
        self._believed = self._bases.measure()[0]
        return self._believed

    def step(self, reference: Array, active: Mask | None, duration: float) -> None:
        if active is not None:
            reference = np.where(active[:, None], reference, self._believed)
        command = self._steering.command(self._believed, self.heading, reference)
        if active is not None:
            left = None if command.left is None else command.left * active
            command = Command(command.forward * active, command.turn * active, left)
        self._move(command, duration)

    def take_gaps(self) -> tuple[float, float]:
        times, visited = zip(*self._visited, (self._time, self.x), strict=True)
        positions, self._visited = np.array(visited), []
        gaps = self._room.clearances(positions, np.array(times))
        first = int(np.argmax(gaps < 0.0))
        self.first_touch = (times[first], positions[first]) if gaps[first] < 0.0 else None
        return least_separation(positions), float(gaps.min())

    def _move(self, command: Command, duration: float, traction: Array | None = None) -> None:
        if self._watch_every_step:
            self._visited.append((self._time, self.x))
        self._bases.step(command, duration, None, traction)
        self.x, self.heading = self._bases.position, self._bases.heading
        self._time += duration


class PlantWorld(World):
    """The user's plants, each integrated over a step with its input held."""

    def __init__(self, scenario: Scenario, plants: Plants) -> None:
        self._plants = plants
        self._random = stream(scenario.seed, "bases")
        in_use = np.arange(scenario.start.shape[1]) < plants.state_sizes[:, None]
        self._disturbance = scenario.disturbance * in_use
        self.x, self.heading = scenario.start.copy(), scenario.heading

    def step(self, reference: Array, active: Mask | None, duration: float) -> None:
        """Advance by `duration` seconds. A plant whose agent has stopped keeps its last input."""
        from scipy.integrate import solve_ivp

        if not (duration and np.isfinite(reference).all() and np.isfinite(self.x).all()):
            return
        push = self._disturbance * self._random.uniform(-1.0, 1.0, self.x.shape)

        calls = count()

        def rate(_: float, x: Array) -> Array:
            if next(calls) > _MOST_CALLS:
                raise InputError(
                    f"plant.model: {_MOST_CALLS:,} calls of dynamics did not integrate one step; "
                    "it is too stiff, or it jumps or is not finite near the state that was reached"
                )
            return (self._plants.dynamics(x.reshape(push.shape), reference) + push).ravel()

        # Adaptive, because a plant may be much faster than the law's rate.
        atol = state_tolerances(self._plants, self.x, reference, 1e-12, 1e-9).ravel()
        solution = solve_ivp(
            rate, (0.0, duration), self.x.ravel(), first_step=duration, rtol=1e-9, atol=atol
        )
        self.x = solution.y[:, -1].reshape(push.shape) + (0.0 if solution.success else math.nan)
