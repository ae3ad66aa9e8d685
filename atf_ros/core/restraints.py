"""The leash (a limit on u - x) and the hold band (a dead band), for robots with real motors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Mask, row_norms
from atf_ros.core.costs import Costs

#: A resting robot sets off again at this many times its hold distance.
RESUME_RATIO = 2.0
#: However wide its hold band, a robot comes to rest only this near, in m. It then tolerates
#: the rest of the band for this long, in s, which is enough to ride out noise.
WIDEST_REST, NOISE_TIME = 0.016, 1.0
#: Integral action stays off for this long after the leash was at full length, in s.
_ANTI_WINDUP_TIME = 3.0
#: Curvatures up to this ratio apart count as equal: the hold band has that much margin.
_EQUAL_RATIO = 1.5
#: With curvatures this much further apart, the gradient is averaged over this long, in s.
_ILL_CONDITIONED, _FILTER_TIME = 2.0, 1.0


class Curvatures(NamedTuple):
    """The team cost's curvatures at the optimum, leaving out directions in which it is flat."""

    least: float
    most: float

    @property
    def for_resting(self) -> float:
        """The curvature that turns a gradient into a distance to go, and underestimates little."""
        return min(self.most, _EQUAL_RATIO * self.least)


class Restraints:
    """Keeps u within `leash` of x, and sets u = x while there is almost no distance to go.

    That distance is the projected gradient over a curvature. Resting uses the least curvature,
    since a gentle slope may be a long one. A finite leash shortens to the distance given by the
    largest, so that a robot arriving at full speed is not led past its goal.

    `leash` and `hold` are (n,), in m; an infinite leash and a zero hold change nothing.
    `response` (n,) is the lead, in m for each m/s, that a robot needs to keep moving.
    """

    def __init__(self, leash: Array, hold: Array, response: Array, curvatures: Curvatures) -> None:
        self._leash = leash
        self._shortest_leash = np.where(np.isinf(leash), np.inf, hold)
        self._rest = np.minimum(hold, WIDEST_REST)
        self._resume = RESUME_RATIO * hold
        self._response = response
        self.set_curvatures(curvatures)
        self._off_goal_for = np.zeros(len(hold)) if (hold > WIDEST_REST).any() else None
        self._slack_for = np.full(len(hold), _ANTI_WINDUP_TIME)
        self._slope: Array | None = None
        self.resting: Mask = np.zeros(len(hold), dtype=bool)
        self.taut: Mask = np.zeros(len(hold), dtype=bool)  # whether u is, or just was, held back
        self.at_full_length = self.taut

    def set_curvatures(self, curvatures: Curvatures) -> None:
        """Go by another cost's curvatures."""
        self._most_curvature, self._rest_curvature = curvatures.most, curvatures.for_resting

    def winding_up(self, change: Array, stiffness: float) -> Mask:
        """Return which changes p - λ of the multipliers, (n, k), the robots cannot answer.

        One at its top speed cannot go faster, and one at rest should not be woken for so little.
        """
        is_small = np.abs(change) < stiffness * self._rest[:, None]
        return (self.at_full_length[:, None] & (change > 0.0)) | (self.resting[:, None] & is_small)

    def apply(
        self,
        costs: Costs,
        u: Array,
        x: Array,
        gradient: Array,
        step: float | Array,
        drift: Array | None = None,
    ) -> Array:
        """Return the restrained u, and update `resting`. `drift` is the law's v, (n, 2)."""
        reach = row_norms(costs.projected(x, gradient, self._most_curvature)) / self._most_curvature
        distance_to_go = reach
        if self._rest_curvature < self._most_curvature:
            slope = self._filtered(gradient, step)
            distance_to_go = (
                row_norms(costs.projected(x, slope, self._rest_curvature)) / self._rest_curvature
            )
        if drift is not None:
            # A robot that tracks a moving optimum has no distance to go, yet must not rest.
            lead_needed = self._response * row_norms(drift)
            reach, distance_to_go = reach + lead_needed, distance_to_go + lead_needed
        self.resting = distance_to_go < np.where(self.resting, self._resume, self._rest)
        if self._off_goal_for is not None:
            off_goal = distance_to_go > RESUME_RATIO * self._rest
            self._off_goal_for = (self._off_goal_for + np.ravel(step)) * (off_goal & self.resting)
            self.resting &= self._off_goal_for < NOISE_TIME
        leash = np.minimum(self._leash, np.maximum(reach, self._shortest_leash))
        lead = u - x
        kept = np.minimum(1.0, leash / np.maximum(row_norms(lead), 1e-12))
        kept[self.resting] = 0.0
        self.at_full_length = (kept < 1.0) & (leash == self._leash) & ~self.resting
        if drift is not None:
            self._slack_for = (self._slack_for + np.ravel(step)) * ~self.at_full_length
            self.taut = (kept < 1.0) | (self._slack_for < _ANTI_WINDUP_TIME)
        return x + kept[:, None] * lead

    def _filtered(self, gradient: Array, step: float | Array) -> Array:
        """Across a narrow valley pose noise outweighs the slope along it, so low-pass filter it."""
        if self._most_curvature < _ILL_CONDITIONED * self._rest_curvature:
            return gradient
        former = gradient if self._slope is None else self._slope
        slope = former + np.minimum(step / _FILTER_TIME, 1.0) * (gradient - former)
        self._slope = np.where(np.isfinite(slope), slope, gradient)
        return self._slope
