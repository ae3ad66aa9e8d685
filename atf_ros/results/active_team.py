"""Measures the robots that are running, as a team of their own."""

from __future__ import annotations

import math
from contextlib import suppress
from copy import copy
from typing import Any

import numpy as np

from atf_ros.core.arrays import EVERY, Array, Mask, row_norms
from atf_ros.core.costs import Costs
from atf_ros.core.law import estimate
from atf_ros.core.measures import Residuals, differentiates_noise, residuals, truth
from atf_ros.exceptions import UserCodeError
from atf_ros.results.distance import DistanceToOptimum
from atf_ros.results.sample import TeamState
from atf_ros.scenario.model import Scenario
from atf_ros.tuning.classification import kind_of_point
from atf_ros.tuning.multipliers import MultiplierSearch

#: The distance is resolved to the tolerance, but to no more than this.
_COARSEST = 1e-6
#: A reference this near a wall's limit, in m, may be held by it.
_NEAR_WALL = 0.1
#: A coordinate stands out if it is this far from h(u), and the others only this share as far.
_FAR, _NEGLIGIBLE = 0.1, 0.01
_JUST_AHEAD = 1e-3


class ActiveTeam:
    """The costs, plants and distance to the optimum of the robots that are `active`."""

    def __init__(self, scenario: Scenario, costs: Costs, active: Mask) -> None:
        self._scenario = scenario
        self._rows: Any = EVERY
        self._costs, self._plants, bounds = copy(costs), scenario.plants, scenario.own_bounds
        if not active.all():
            self._rows = rows = np.flatnonzero(active)
            self._costs = costs.select(rows)
            self._plants = self._plants and self._plants.select(rows)
            bounds = bounds and bounds.select(rows)
        self._costs.follow_world(scenario.costs.world_keys)
        self._without_arena = self._costs.bounded_by(bounds)
        resolution = min(scenario.tolerance or _COARSEST, _COARSEST)
        self._distances = {
            arena: DistanceToOptimum(each, self._plants, scenario.curvature, resolution)
            for arena, each in ((True, self._costs), (False, self._without_arena))
        }

    def follow(self, costs: Costs, changed: bool, multipliers: Array | None = None) -> None:
        """Take the time, the intruders and the readings from the whole team's costs."""
        self._costs.clock.now = costs.clock.now
        if multipliers is not None and self._costs.aggregate is not None:
            self._costs.multipliers = self._without_arena.multipliers = multipliers[self._rows]
        if changed:
            for name, rows in costs.data.items():
                for each in (self._costs, self._without_arena):
                    each.set_entry(name, rows[self._rows])
            for distance in self._distances.values():
                distance.forget()

    def residuals(self, state: TeamState) -> Residuals:
        """Return the parts of the paper's errors."""
        scenario, rows = self._scenario, self._rows
        offset = None if state.offset is None else state.offset[rows]
        if self._plants is not None:
            self._plants.require_steady_state(state.u[rows])
        if np.isfinite(state.x).all() and np.isfinite(state.u).all():
            with np.errstate(all="ignore"), suppress(*[UserCodeError] * scenario.has_barrier):
                return residuals(
                    self._costs, state.x[rows], state.u[rows], offset,
                    self._plants, scenario.curvature, scenario.has_barrier,
                )  # fmt: skip
        return Residuals(math.inf, math.inf, math.inf, math.inf, math.nan)

    def distance(self, state: TeamState) -> float:
        """Return how far the worst robot is from the nearest allowed stationary point."""
        rows = self._rows
        return self._distances[True].distance(state.time, state.x[rows], state.u[rows])

    def is_within(
        self, limit: float, state: TeamState, relinearise: bool, arena: bool = True
    ) -> bool:
        """Whether that distance is below `limit`, with or without the `arena` as a constraint."""
        x, u = state.x[self._rows], state.u[self._rows]
        return self._distances[arena].is_within(limit, state.time, x, u, relinearise)

    def least_distance(self, state: TeamState) -> float:
        """Return a lower bound on the distance from its last measurement, at no further cost."""
        return self._distances[True].at_least(state.x[self._rows])

    def kind_of_point(self, state: TeamState) -> str | None:
        """Return whether the nearest stationary point is a `minimum`, a `saddle` or a `maximum`."""
        u = (state.x if self._plants is None else state.u)[self._rows]
        return kind_of_point(self._costs, self._plants, self._scenario.curvature, u)

    def violation_and_multipliers(self, sigma: Array) -> tuple[float, Array]:
        """Return the largest g(σ), or 0, and the robots' μ (k,) for the Lagrangian F + μᵀg."""
        rows = np.tile(sigma, (len(self._costs.state_sizes), 1))
        margins, pressure = self._costs.margins(rows), self._costs.pressures(rows).sum(axis=0)
        with np.errstate(all="ignore"):
            multipliers = np.where(pressure == 0.0, 0.0, pressure / margins.slopes[0])
        return float(np.maximum(margins.values.max(), 0.0)), multipliers

    def unmet(self) -> str:
        """Name the aggregate's constraints that the last search for the optimum could not meet."""
        search = self._distances[True].search
        if not (isinstance(search, MultiplierSearch) and len(search.unmet)):
            return ""
        assert self._costs.aggregate is not None
        return self._costs.aggregate.cannot_be_met(search.unmet)

    def plant_mistake(self, state: TeamState) -> str:
        """Describe a `steady_state` that keeps the team from settling, if there is one."""
        if (plants := self._plants) is None:
            return ""
        x, u = state.x[self._rows], state.u[self._rows]
        with np.errstate(all="ignore"), suppress(UserCodeError):
            miss = np.abs(x - (settled := plants.steady_state(u, x)))
            second, worst = np.sort(np.pad(miss, ((0, 0), (1, 0))), axis=1)[:, -2:].T
            is_lone = (worst > _FAR) & (second < _NEGLIGIBLE * worst) & (plants.state_sizes > 1)
            for agent in np.flatnonzero(is_lone)[:1]:
                axis, kind = miss[agent].argmax(), type(plants.plants[agent]).__name__
                return (
                    f"One plant's x[{axis}] is {x[agent, axis]:.3g}, where {kind}.steady_state "
                    f"gives {settled[agent, axis]:.3g}, though its other coordinates have arrived. "
                    "If this one may settle anywhere, as a heading does, give NaN for it."
                )
            if state.gradients is not None:
                # Agents stop short of where h(u) is NaN, as they do at a barrier.
                ahead = u - _JUST_AHEAD * np.sign(state.gradients[self._rows])
                return plants.describe_stray_nan(self._costs.project(ahead))
        return ""

    def differentiates_noise(self, state: TeamState) -> bool:
        """Whether the gradients here are differences of a cost that does not repeat."""
        return differentiates_noise(self._costs, state.x[self._rows])

    def estimate_error_step(self, state: TeamState) -> float:
        """Return the longest step, gradient/L, that the error in the estimates calls for."""
        if state.offset is None:
            return 0.0
        x, u = state.x[self._rows], state.u[self._rows]
        error = estimate(self._costs, x, state.offset[self._rows])[1]
        error = error - truth(self._costs, x).gradient
        if self._plants is not None:
            error = self._plants.pull_back(u, error)
        return float(row_norms(error).max()) / self._scenario.curvature

    def at_wall(self, state: TeamState) -> Mask | None:
        """Return which robots of the whole team the cost pushes into a wall, if there are walls."""
        bounds, x = self._costs.bounds, state.x[self._rows]
        if self._scenario.workspace.arena is None or bounds is None:
            return None
        at_wall = np.zeros(len(state.x), dtype=bool)
        near = (np.minimum(x - bounds.lower, bounds.upper - x) < _NEAR_WALL).any(axis=1)
        if near.any():
            with np.errstate(all="ignore"), suppress(UserCodeError):
                step = truth(self._costs, x).gradient / self._scenario.curvature
                wanted = self._without_arena.project(x - step)
                at_wall[self._rows] = near & (bounds.clip(wanted) != wanted).any(axis=1)
        return at_wall
