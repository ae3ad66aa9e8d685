"""Decides, from the measurements that reach an agent, whether and how far its law may step."""

from __future__ import annotations

import math

from atf_ros.robots.settings import SafetySettings

#: Bases report their pose about this often, in s, whatever the agent's rate.
POSE_PERIOD = 0.05
#: Further than this from its start mark, in m, the scenario's u(0) is out of date.
_OFF_MARK = 0.05


class Feed:
    """Knows how old one agent's measurement of x is. It may go by one for `timeout` s."""

    def __init__(self, timeout: float, settings: SafetySettings) -> None:
        self.is_running = False
        self._timeout = timeout
        self._fresh_for = 2.0 * max(settings.agent_period, POSE_PERIOD)
        self.measured_at = self._ticked_at = -math.inf

    def has_pose(self, now: float) -> bool:
        """Whether the measurement is recent enough for the agent to take part in the team."""
        return now - self.measured_at <= self._timeout

    def tick(self, is_present: bool, now: float) -> float | None:
        """Return the length of the law's step, in s, or None if the agent sits this tick out."""
        was_running, self.is_running = self.is_running, is_present and self.has_pose(now)
        elapsed, self._ticked_at = now - self._ticked_at, now
        if not self.is_running:
            return None
        # Integrating one old measurement again and again would wind u up.
        return elapsed if was_running and now - self.measured_at <= self._fresh_for else 0.0


class PoseFeed(Feed):
    """Holds one agent's measured `position`, x + iy in m. It lives in the agent's thread."""

    def __init__(self, mark: complex, settings: SafetySettings) -> None:
        super().__init__(settings.pose_timeout, settings)
        self.position = self._mark = mark

    @property
    def is_off_mark(self) -> bool:
        """Whether an agent that has yet to step must start from where the robot is instead."""
        off = self.position - self._mark
        return max(abs(off.real), abs(off.imag)) > _OFF_MARK

    def on_pose(self, position: complex, now: float) -> None:
        """Take the robot's position."""
        self.position, self.measured_at = position, now
