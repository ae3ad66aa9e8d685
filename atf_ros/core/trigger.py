"""Event-triggered estimates: an agent sends when y has changed enough, and at a heartbeat."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Mask
from atf_ros.core.trackers import Tracker

#: A change of y is sent if it could change a gradient by this share of the agent's own.
RELATIVE_THRESHOLD = 0.1


class TriggerRule(NamedTuple):
    """The trigger's thresholds. Gradients are those of the team cost by one agent's input."""

    sensitivity: Array  # (2d,): the most that a unit of each entry of y changes a gradient
    floor: float  # a gradient that is too small to matter
    heartbeat: float  # s, the longest silence


class Trigger:
    """Chooses who sends: agent i does if maxₖ Kₖ |yᵢₖ - ŷᵢₖ| > max(floor, share × |gᵢ|).

    ŷ is y as last sent, K the rule's `sensitivity`, and g the gradient that the agent follows. So
    estimates are coarse while the robots are far from their goals, and fine when they are near.
    """

    def __init__(self, rule: TriggerRule, tracker: Tracker) -> None:
        self.rule, self._tracker = rule, tracker
        self._sent = np.zeros_like(tracker.offset)
        self._sent_at = np.full(len(self._sent), -np.inf)
        self._longest_silence = rule.heartbeat - 0.5 * tracker.links.period
        tracker.set_heartbeat(rule.heartbeat)

    def choose(self, estimates: Array, slope: Array, now: float, due: Mask | None) -> Mask:
        """Return which of the due agents send y, (n, 2d), given the size of each g, (n,)."""
        change = self._tracker.trigger_error(estimates, np.abs(estimates - self._sent))
        gradient_error = (change * self.rule.sensitivity).max(axis=1)
        sending = ~(gradient_error <= np.maximum(self.rule.floor, RELATIVE_THRESHOLD * slope))
        sending |= now - self._sent_at >= self._longest_silence
        sending |= self._tracker.must_send(now)
        if due is not None:
            sending &= due
        self._sent[sending], self._sent_at[sending] = estimates[sending], now
        return sending

    def forget(self, agents: Mask) -> None:
        """Have agents that restart send at once."""
        self._sent_at[agents] = -np.inf
