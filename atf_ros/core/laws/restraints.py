"""The leash and the hold band for any law, from nothing but the u that it asks for."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array, Mask, row_norms
from atf_ros.core.restraints import RESUME_RATIO, WIDEST_REST

#: The speed that a law asks for is averaged over this long, in s.
_FILTER_TIME = 1.0
#: The longest horizon, over the shortest.
_HORIZON_RANGE = 8.0


class LawRestraints:
    """Keeps u within `leash` of x, and lets a robot rest that has almost no distance to go.

    That distance is the larger of ‖u - x‖ and how far u would move within a horizon. While a robot
    rests, u leaks back to it at that same rate, so that u cannot creep away. The law's gain is not
    known, so the horizon starts `longest`, in s, and halves each time that the robot overshoots
    near its goal: that shows a law that asks for more than the wheels can resolve.

    If a law adds to u, a finite leash shortens to the lead that its speed needs, so that the robot
    is not led past its goal. `leash`, `hold` and `response` are as for `Restraints`.
    """

    def __init__(self, leash: Array, hold: Array, response: Array, longest: float) -> None:
        self._leash, self._rest, self._response = leash, np.minimum(hold, WIDEST_REST), response
        self._shortest_leash = np.where(np.isinf(leash), np.inf, np.maximum(hold, WIDEST_REST))
        self._longest, self._horizon = longest, np.full(len(hold), longest)
        self._speed, self._approach, self._push, self._cut, self._cut_change = np.zeros(
            (5, len(hold), 2)
        )
        self._undone = np.zeros(len(hold))
        self.resting: Mask = np.zeros(len(hold), dtype=bool)

    @property
    def names_goal(self) -> Mask:
        """Whether each law sets u afresh, as it shows by undoing what is cut from u."""
        return self._undone > 0.0

    def apply(self, asked: Array, former: Array, x: Array, step: Array) -> Array:
        """Return the restrained u after a `step` (n, 1), and update `resting`."""
        push, stepped = asked - former, step[:, 0] > 0.0
        self._speed += (push - step * self._speed) / np.maximum(step, _FILTER_TIME)
        lead, speed = row_norms(asked - x), row_norms(self._speed)
        self._adapt_horizon(speed)
        distance_to_go = np.maximum(lead, self._horizon * speed)
        self.resting = distance_to_go < np.where(self.resting, RESUME_RATIO, 1.0) * self._rest

        # A least-squares fit: has the push, over all ticks, made up for over half of each cut?
        answer = push - self._push + 0.5 * self._cut_change
        self._undone -= stepped * (answer * self._cut_change).sum(axis=1)
        needed = np.maximum(
            self._response * row_norms(push) / np.maximum(step[:, 0], 1e-9), self._shortest_leash
        )
        is_free = self.names_goal | self.resting | ~stepped
        leash = np.where(is_free, self._leash, np.minimum(self._leash, needed))
        kept = np.minimum(1.0, leash / np.maximum(lead, 1e-12))
        kept *= np.exp(-step[:, 0] / self._horizon * self.resting)
        u = x + kept[:, None] * (asked - x)
        self._cut_change[stepped] = (u - asked - self._cut)[stepped]
        self._push[stepped], self._cut[stepped] = push[stepped], (u - asked)[stepped]
        return u

    def _adapt_horizon(self, speed: Array) -> None:
        shortest = self._longest / _HORIZON_RANGE
        is_far = shortest * speed > RESUME_RATIO * self._rest
        overshot = ((self._speed * self._approach).sum(axis=1) < 0.0) & ~self.resting
        self._horizon[overshot] = np.maximum(0.5 * self._horizon[overshot], shortest)
        self._horizon[is_far] = self._longest
        self._approach[is_far | overshot] = self._speed[is_far | overshot]
