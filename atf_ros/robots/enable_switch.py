"""A dead-man's switch, which must keep saying that it is held."""

from __future__ import annotations

import math

from atf_ros.robots.settings import SafetySettings
from atf_ros.robots.supervisor import Cause, Standstill


class EnableSwitch:
    """Keeps what one robot's `enable` topic has said. Times are in s on any steady clock."""

    def __init__(self, topic: str, settings: SafetySettings) -> None:
        self.topic, self._timeout = topic, settings.enable_timeout
        #: Why nothing comes, as far as the host can tell.
        self.why_silent = "it is silent"
        self._heard_at = self._let_go_at = -math.inf

    def on_signal(self, is_held: bool, now: float) -> None:
        """Take one message."""
        self._heard_at = now
        if not is_held:
            self._let_go_at = now

    def standstill(self, now: float) -> Standstill | None:
        """Return why the robot may not move, if it may not."""
        if not 0.0 <= now - self._heard_at <= self._timeout:
            return Standstill(Cause.NOT_ENABLED, f"{self.topic}: {self.why_silent}")
        # A no outlasts the next yes, so that of two publishers that disagree the no wins.
        if now - self._let_go_at <= self._timeout:
            return Standstill(Cause.NOT_ENABLED, f"{self.topic}: the switch is not held")
        return None
