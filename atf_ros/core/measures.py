"""The paper's error measures. They need the whole team, so no agent uses them."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.core.costs import Costs
from atf_ros.core.law import SteadyState
from atf_ros.core.problem import Problem, is_pure
from atf_ros.exceptions import UserCodeError


class Truth(NamedTuple):
    """What the agents try to estimate, at given states."""

    sigma: Array  # σ, (d,)
    gradient: Array  # of the team cost by each xᵢ, shaped as x
    offset: Array  # π(x): the (w, z) at which every estimate is exact, (n, 2d)


class Errors(NamedTuple):
    """How far a team is from a stationary point."""

    e_opt: float  # ‖(x - h(u), ∇F(u))‖, with the gradient projected under constraints
    e_wz: float  # ‖(w, z) - π(x)‖
    cost: float  # Σ fᵢ(xᵢ, σ); NaN for a problem that has only gradients


def truth(costs: Costs, x: Array) -> Truth:
    """Evaluate the aggregate and the team cost's gradient, ∇₁fᵢ + ∇φᵢ (1/N) Σⱼ ∇₂fⱼ."""
    s, by_state, r, offset = _exact_estimates(costs, x)
    return Truth(s[0], by_state + costs.pull_back(x, r), offset)


def input_gradient(costs: Costs, plant: SteadyState | None, u: Array) -> Array:
    """Return ∇F(u), shaped as u."""
    if plant is None:
        return truth(costs, u).gradient
    return plant.pull_back(u, truth(costs, plant.steady_state(u)).gradient)


def is_finite_at(costs: Costs, plant: SteadyState | None, u: Array) -> bool:
    """Whether F(u) is finite. A shipped problem's always is."""
    if is_pure(costs.problem):
        return True
    x = u if plant is None else plant.steady_state(u)
    return bool(costs.is_finite(x, _mean_in_every_row(costs.phi(x))).all())


def differentiates_noise(costs: Costs, x: Array) -> bool:
    """Whether a gradient at x is a finite difference of a cost or a φ that does not repeat."""
    kind, costs = type(costs.problem), copy(costs)
    costs.follow_world(())  # Readings stay as they are while differences are taken.
    if is_pure(costs.problem):
        return False
    if kind.phi_jacobian is Problem.phi_jacobian and not _repeats(lambda: costs.phi(x)):
        return True
    return costs.has_numerical_gradients and not cost_repeats(costs, x)


def cost_repeats(costs: Costs, x: Array) -> bool:
    """Whether the cost gives the same value each time that it is asked at x."""
    sigma = _mean_in_every_row(costs.phi(x))
    return _repeats(lambda: costs.cost(x, sigma))


def _repeats(function: Callable[[], Array]) -> bool:
    # Several calls, since a coarse sensor may give one reading twice.
    with np.errstate(all="ignore"), suppress(UserCodeError):
        values = np.array([function() for _ in range(4)])
        return not (np.ptp(values, axis=0) > 1e-12 * np.abs(values).max(axis=0)).any()
    return True


class Residuals(NamedTuple):
    """The norms that make up the errors, kept apart because their units differ."""

    lead: float  # ‖x - h(u)‖, and the complementarity of the aggregate's constraints
    gradient: float  # ‖∇F(u)‖, projected
    w: float
    z: float
    cost: float
    sigma: Array | None = None

    def errors(self, weight: float = 1.0) -> Errors:
        """Return the errors that there would be if the cost were `weight` times as large."""
        e_opt = math.hypot(self.lead, weight * self.gradient)
        return Errors(e_opt, math.hypot(self.w, weight * self.z), weight * self.cost)


def residuals(
    costs: Costs,
    x: Array,
    u: Array,
    offset: Array | None,
    plant: SteadyState | None = None,
    curvature: float = 1.0,
    has_barrier: bool = False,
) -> Residuals:
    """Measure a team with true states x, inputs u and tracker states (w, z), if its law has those.

    An input may lead its plant to beyond a barrier. The gradient is then taken at x.
    """
    settled = u if plant is None else plant.steady_state(u, x)
    at = x if has_barrier and not is_finite_at(costs, plant, u) else settled
    gradient = truth(costs, at).gradient
    if plant is not None:
        gradient = plant.pull_back(u, gradient)
    s, _, _, exact_offset = _exact_estimates(costs, x)
    cost = float(costs.cost(x, s).sum()) if costs.has_cost else math.nan
    offset_error, d = (exact_offset if offset is None else offset) - exact_offset, s.shape[1]
    slope = _norm(costs.projected(u, gradient, curvature))
    return Residuals(
        math.hypot(_norm(x - settled), costs.complementarity(s)),
        slope,
        _norm(offset_error[:, :d]),
        _norm(offset_error[:, d:]),
        cost,
        s[0],
    )


def _exact_estimates(costs: Costs, x: Array) -> tuple[Array, Array, Array, Array]:
    """Return s = σ, ∇₁f, r = (1/N) Σⱼ ∇₂fⱼ and π(x), each with a row for each agent."""
    phi = costs.phi(x)
    s = _mean_in_every_row(phi)
    by_state, by_aggregate = costs.gradients(x, s)
    r = _mean_in_every_row(by_aggregate)
    return s, by_state, r, np.concatenate((s - phi, r - by_aggregate), axis=1)


def _norm(values: Array) -> float:
    return math.sqrt(np.vdot(values, values))


def _mean_in_every_row(rows: Array) -> Array:
    return (_equal_shares(len(rows)) @ rows).repeat(len(rows), axis=0)


@lru_cache(maxsize=4)
def _equal_shares(count: int) -> Array:
    return np.full((1, count), 1.0 / count)
