"""Measures a team whose cost is known only where its robots are, by their own gradients."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from atf_ros.core.arrays import Array, row_norms
from atf_ros.core.costs import Costs
from atf_ros.core.measures import Residuals
from atf_ros.exceptions import UserCodeError
from atf_ros.results.active_team import ActiveTeam
from atf_ros.results.sample import TeamState


class OwnGradientTeam(ActiveTeam):
    """Never evaluates the cost. A gradient over L stands in for the distance to go."""

    def residuals(self, state: TeamState) -> Residuals:
        if not np.isfinite(state.x).all() or (gradient := self._gradient(state)) is None:
            return Residuals(math.nan, math.nan, 0.0, 0.0, math.nan)
        sigma = None
        with np.errstate(all="ignore"), suppress(UserCodeError):
            sigma = self._costs.phi(state.x[self._rows]).mean(axis=0)
        # The estimates' spread stands in for the error of w.
        assert state.estimates is not None
        estimates = np.nan_to_num(state.estimates[self._rows])
        spread = float(np.linalg.norm(estimates - estimates.mean(axis=0)))
        lead = math.hypot(float(np.linalg.norm(self._lead(state))), self._excess(sigma))
        return Residuals(lead, float(np.linalg.norm(gradient)), spread, 0.0, math.nan, sigma)

    def distance(self, state: TeamState) -> float:
        return math.nan

    def least_distance(self, state: TeamState) -> float:
        if (gradient := self._gradient(state)) is None:
            return math.inf
        to_go = row_norms(self._lead(state)) + row_norms(gradient) / self._scenario.curvature
        return float(to_go.max()) + self._excess(self.residuals(state).sigma)

    def is_within(
        self, limit: float, state: TeamState, relinearise: bool, arena: bool = True
    ) -> bool:
        return self.least_distance(state) < limit and self.residuals(state).w < 100.0 * limit

    def kind_of_point(self, state: TeamState) -> None:
        return None

    def differentiates_noise(self, state: TeamState) -> bool:
        return False

    def estimate_error_step(self, state: TeamState) -> float:
        return 0.0

    def at_wall(self, state: TeamState) -> None:
        return None

    def _excess(self, sigma: Array | None) -> float:
        costs: Costs = self._costs
        if costs.aggregate is None or sigma is None:
            return 0.0
        return costs.complementarity(np.tile(sigma, (len(costs.state_sizes), 1)))

    def _lead(self, state: TeamState) -> Array:
        x, u = state.x[self._rows], state.u[self._rows]
        return x - (u if self._plants is None else self._plants.steady_state(u, x))

    def _gradient(self, state: TeamState) -> Array | None:
        if state.gradients is None or not np.isfinite(rows := state.gradients[self._rows]).all():
            return None
        return self._costs.projected(state.u[self._rows], rows, self._scenario.curvature)
