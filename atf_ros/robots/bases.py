"""Simulated mobile bases, for the stepped engine and the simulator node alike."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array, as_points
from atf_ros.robots.drives import Drives
from atf_ros.robots.models import Fleet
from atf_ros.robots.steering import Command


def world_velocity(command: Command, heading: Array) -> Array:
    """Return x' (n, 2), in m/s, of robots that obey `command` at the given headings."""
    own = command.forward if command.left is None else command.forward + 1j * command.left
    return as_points(own * np.exp(1j * heading))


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
        is_ideal = not (fleet.column("real").any() or fleet.column("lag").any())
        self._drives = None if is_ideal else Drives(fleet)

    def measure(self) -> tuple[Array, Array]:
        """Return the positions and headings that the robots' sensors report."""
        if self._noise is None:
            return self.position, self.heading
        error = self._noise * self._random.standard_normal(self.position.shape)
        return self.position + error, self.heading

    def step(self, command: Command, duration: float, command_age: Array | None = None) -> None:
        """Move for `duration` seconds under each base's latest command.

        `command_age` (n,) is how long ago each arrived, in s; None means just now.
        """
        if duration <= 0.0:
            return
        if command_age is not None:
            command = command.only(command_age <= self._timeout)
        if self._drives is not None:
            command = self._drives.step(command, duration)
        turned = duration * command.turn
        velocity = world_velocity(command, self.heading + 0.5 * turned)
        if self._disturbance:
            velocity += self._random.uniform(-self._disturbance, self._disturbance, velocity.shape)
        self.position = self.position + duration * velocity
        self.heading = self.heading + turned
