"""Keeps agents where their cost is finite, as inside a log barrier."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array, Mask
from atf_ros.core.costs import Costs
from atf_ros.core.law import SteadyState

_MOST_HALVINGS = 12
#: The fractions of the segment to a robot's reference at which the cost must be finite.
_CHECKPOINTS = (1.0, 0.5, 0.25, 0.125)


class Domain:
    """Stands in for `costs` in the law, and shortens a step that would cross a barrier.

    Beyond a barrier a gradient is NaN or, worse, finite and pointing the wrong way. An agent
    that finds itself there goes by the last gradients that it had inside.
    """

    def __init__(self, costs: Costs, plant: SteadyState | None) -> None:
        self.costs = costs
        self._plant = plant
        self._last: tuple[Array | float, Array | float] = (0.0, 0.0)
        self._inside: Mask = np.ones(len(costs.state_sizes), dtype=bool)

    def phi(self, x: Array) -> Array:
        """Return φᵢ(xᵢ), (n, d)."""
        return self.costs.phi(x)

    def pull_back(self, x: Array, r: Array) -> Array:
        """Return ∇φᵢ(xᵢ) rᵢ, shaped as x."""
        return self.costs.pull_back(x, r)

    def locate(self, x: Array, sigma: Array) -> None:
        """Note which agents are inside."""
        self._inside = self.costs.is_finite(x, sigma)

    def gradients(self, x: Array, sigma: Array) -> tuple[Array, Array]:
        """Return ∇₁fᵢ and ∇₂fᵢ, as they were when each agent was last inside."""
        self.locate(x, sigma)
        by_state = np.zeros_like(x) + self._last[0]
        by_aggregate = np.zeros_like(sigma) + self._last[1]
        if len(rows := np.flatnonzero(self._inside)):
            costs = self.costs if self._inside.all() else self.costs.select(rows)
            with np.errstate(all="ignore"):
                fresh = costs.gradients(x[rows], sigma[rows])
            finite = np.isfinite(np.hstack(fresh)).all(axis=1)
            by_state[rows[finite]], by_aggregate[rows[finite]] = fresh[0][finite], fresh[1][finite]
        self._last = by_state, by_aggregate
        return by_state, by_aggregate

    def confine(self, u: Array, former: Array, x: Array, sigma: Array) -> Array:
        """Backtrack until the cost is finite at h(u), and for a robot on the way there.

        A robot's reference is drawn toward the robot, and any other input toward the `former`.
        """
        plant = self._plant
        anchor = np.where(self._inside[:, None], x, former) if plant is None else former
        for _ in range(_MOST_HALVINGS):
            if plant is None:
                states = [anchor + share * (u - anchor) for share in _CHECKPOINTS]
            else:
                states = [plant.steady_state(u)]
            clear = np.all([self.costs.is_finite(state, sigma) for state in states], axis=0)
            if clear.all():
                return u
            u = np.where(clear[:, None], u, 0.5 * (anchor + u))
        return np.where(clear[:, None], u, anchor)
