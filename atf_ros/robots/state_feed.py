"""The measured state of a user's own plant, and whether it is fit to go by."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.core.readings import Readings, Sensor
from atf_ros.robots.pose_feed import Feed
from atf_ros.robots.settings import SafetySettings

_KEY = "this plant"  # as its messages call it


class StateFeed(Feed):
    """Holds the newest good state, `x`, padded with zeros as `start` is."""

    def __init__(self, start: Array, size: int, topic: str, settings: SafetySettings) -> None:
        # A slow plant is measured as seldom as its agent ticks, so this grows with the period.
        self.timeout = settings.reference_timeout
        super().__init__(self.timeout, settings)
        self.x, self.size, self.topic = start.copy(), size, topic
        self.has_been_measured = False
        self._readings = Readings({_KEY: Sensor(topic, "", self.timeout, (size,))})
        self._readings.refuse(_KEY, "its publisher is silent")

    def on_state(self, numbers: Sequence[float], now: float) -> None:
        """Take a state. After one of the wrong length, or not finite, there is none to go by."""
        self._readings.take(_KEY, np.array(numbers, dtype=float), now)
        if self.problem(now):
            self.measured_at = -math.inf
            return
        x = np.zeros_like(self.x)  # A new array, since the agent reads it in another thread.
        x[: self.size] = numbers
        self.x, self.measured_at, self.has_been_measured = x, now, True

    def problem(self, now: float) -> str | None:
        """Name the topic and say what is wrong with it, if there is no state to go by."""
        return self._readings.problem(now)
