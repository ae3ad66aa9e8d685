"""Decides when a halted robot's base is known to have stopped, so that the zeros may cease."""

from __future__ import annotations

import math

from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.settings import SafetySettings

#: A base at rest stays this near, in m and rad. A TurtleBot3's slowest crawl goes further.
_AT_REST = 0.02, 0.05
_NOISE_MARGIN = 3.0


class StopCheck:
    """Any zero may be lost, so only poses that stay put show that a base has stopped.

    They must do so, with no gap, for as long as the Wi-Fi could hold back an earlier command. Once
    `is_confirmed`, any motion is somebody else's, and changes nothing.
    """

    def __init__(self, settings: SafetySettings, noise: float) -> None:
        self._settings = settings
        self._reach = _AT_REST[0] + _NOISE_MARGIN * noise, _AT_REST[1] + _NOISE_MARGIN * noise
        self.reset()

    def reset(self) -> None:
        """Ask for zeros again, until the base is seen at rest anew."""
        self.is_confirmed = False
        self._places: dict[str, Pose] = {}
        self._since = self._heard_at = -math.inf

    def on_reading(self, source: str, pose: Pose | None, now: float) -> None:
        """Take a pose in its source's own frame. Every source that reports must show rest."""
        if self.is_confirmed:
            return
        if pose is None:
            self.reset()
            return
        distance, turn = pose.gap(self._places.setdefault(source, pose))
        has_moved = distance > self._reach[0] or turn > self._reach[1]
        if has_moved or not 0.0 <= now - self._heard_at <= self._settings.pose_timeout:
            self._places, self._since = {source: pose}, now
        self._heard_at = now
        self.is_confirmed = now - self._since >= self._settings.longest_outage
