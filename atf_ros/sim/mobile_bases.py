"""Simulated mobile bases, for the stepped engine and the simulator node alike."""

from __future__ import annotations

from collections import deque

import numpy as np

from atf_ros.core.arrays import Array, as_points
from atf_ros.core.randomness import stream
from atf_ros.robots.models import Fleet
from atf_ros.robots.wheels import Command, body_speeds, four_wheels
from atf_ros.scenario.assembly import fleet_of
from atf_ros.scenario.model import Scenario
from atf_ros.sim.firmware import FIRMWARE


class Delay:
    """Delays a signal by each robot's own `lag` (n,), in s, over steps of any length."""

    def __init__(self, lag: Array) -> None:
        self._lag = lag[:, None]
        self._longest = float(lag.max())
        self._now = 0.0
        self._history: deque[tuple[float, float, Array]] = deque()

    def step(self, value: Array, duration: float) -> Array:
        """Take the input (n, m) that lasts `duration` > 0, and return the output's mean."""
        start, self._now = self._now, self._now + duration
        self._history.append((start, self._now, value))
        while self._history[0][1] < start - self._longest:
            self._history.popleft()
        first, last = start - self._lag, self._now - self._lag
        total = np.zeros_like(value)
        for since, until, past in self._history:
            total += past * np.maximum(np.minimum(until, last) - np.maximum(since, first), 0.0)
        return total / duration


class Drives:
    """The firmware, the lag and the wheels' inertia of n bases, in that order."""

    def __init__(self, fleet: Fleet) -> None:
        self._firmware = [
            (rows, FIRMWARE[model.firmware](model, len(rows)))
            for number, model in enumerate(fleet.models)
            if model.has_limits and len(rows := np.flatnonzero(fleet.model_of == number))
        ]
        lag = fleet.column("lag")
        self._delay = Delay(lag) if lag.any() else None
        self._wheeled = np.flatnonzero(fleet.column("has_limits"))
        self._track = fleet.column("track")[self._wheeled]
        self._acceleration = fleet.column("acceleration")[self._wheeled]
        self._top_speed = np.where(fleet.column("holonomic"), fleet.column("top_speed"), np.inf)[
            self._wheeled
        ]
        self._wheels: Array = np.zeros((4, len(self._wheeled)))

    def step(self, command: Command, duration: float) -> Command:
        """Return the mean velocities over the next `duration` > 0 seconds."""
        # A real base's row holds its wheel goals in place of forward and turn.
        goals = np.zeros((len(command.forward), 3))
        goals[:, 0], goals[:, 1] = command.forward, command.turn
        if command.left is not None:
            goals[:, 2] = command.left
        for rows, firmware in self._firmware:
            goals[rows, :2] = firmware.wheel_goals(goals[rows, 0], goals[rows, 1], duration)
        if self._delay is not None:
            goals = self._delay.step(goals, duration)
        wheels = np.clip(four_wheels(*goals[self._wheeled].T), -self._top_speed, self._top_speed)
        goals[self._wheeled] = np.array(body_speeds(self._spin_up(wheels, duration), self._track)).T
        return Command(goals[:, 0], goals[:, 1], None if command.left is None else goals[:, 2])

    def _spin_up(self, goals: Array, duration: float) -> Array:
        """Ramp the wheels toward their goals, and return their mean speeds meanwhile."""
        most = self._acceleration * duration
        change = np.minimum(np.maximum(goals - self._wheels, -most), most)
        self._wheels = self._wheels + change
        return self._wheels - 0.5 * change * np.abs(change) / most


def world_velocity(command: Command, heading: Array) -> Array:
    """Return x' (n, 2), in m/s, of robots that obey `command` at the given headings."""
    return as_points(command.velocity * np.exp(1j * heading))


class Bases:
    """The true poses of n robots: `position` (n, 2) in m and `heading` (n,) in rad."""

    def __init__(
        self,
        fleet: Fleet,
        position: Array,
        heading: Array,
        disturbance: float,
        random: np.random.RandomState,
    ) -> None:
        self.position: Array = position.copy()
        self.heading: Array = heading.copy()
        self._disturbance = disturbance
        self._random = random
        noise = fleet.column("noise")
        self._noise = noise[:, None] if noise.any() else None
        self._timeout = fleet.column("timeout")
        is_ideal = not (fleet.column("has_limits").any() or fleet.column("lag").any())
        self._drives = None if is_ideal else Drives(fleet)

    def measure(self) -> tuple[Array, Array]:
        """Return the positions and headings that the robots' sensors report."""
        if self._noise is None:
            return self.position, self.heading
        error = self._noise * self._random.standard_normal(self.position.shape)
        return self.position + error, self.heading

    def step(
        self,
        command: Command,
        duration: float,
        command_age: Array | None = None,
        traction: Array | None = None,
    ) -> None:
        """Move for `duration` seconds under each base's latest command.

        `command_age` (n,) is how long ago each arrived, in s; None means just now.
        `traction` (n,) is the share of its wheels' motion that each makes; None means all.
        """
        if duration <= 0.0:
            return
        if command_age is not None:
            command = command.only(command_age <= self._timeout)
        if self._drives is not None:
            command = self._drives.step(command, duration)
        if traction is not None:
            left = None if command.left is None else traction * command.left
            command = Command(traction * command.forward, traction * command.turn, left)
        turned = duration * command.turn
        velocity = world_velocity(command, self.heading + 0.5 * turned)
        if self._disturbance:
            velocity += self._random.uniform(-self._disturbance, self._disturbance, velocity.shape)
        self.position = self.position + duration * velocity
        self.heading = self.heading + turned


def make_bases(scenario: Scenario) -> Bases:
    """Return the whole team's simulated bases, on their start marks."""
    random = stream(scenario.seed, "bases")
    return Bases(fleet_of(scenario), scenario.start, scenario.heading, scenario.disturbance, random)
