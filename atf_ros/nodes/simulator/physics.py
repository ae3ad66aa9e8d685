"""What the simulator node steps: mobile bases, or the user's own plants."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

from atf_ros.core.arrays import Array
from atf_ros.scenario.model import Event


class Physics(ABC):
    """Takes each robot's commands from one topic, and publishes its measurements on another."""

    measurement_topic: str
    command_topic: str
    measurements: list[Any]  # each robot's publisher

    @property
    @abstractmethod
    def x(self) -> Array:
        """The true states, with a row for each robot."""

    @property
    @abstractmethod
    def heading(self) -> Array:
        """The true headings, in rad."""

    def apply(self, event: Event) -> None:  # noqa: B027
        """Play an event, if it is about an accident."""

    @abstractmethod
    def step(self, duration: float, elapsed: float, now: float) -> None:
        """Advance by `duration` to `elapsed` s from the start, and publish the measurements."""

    @abstractmethod
    def gaps(self, elapsed: float) -> tuple[float, float]:
        """Return the least separation and the least clearance, in m."""
