"""The paper's error measures. They need the whole team, so no agent uses them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.core.costs import Costs
from atf_ros.core.law import SteadyState


class Truth(NamedTuple):
    """What the agents try to estimate, at given states."""

    sigma: Array  # σ, (d,)
    gradient: Array  # of the team cost by each xᵢ, shaped as x
    offset: Array  # π(x): the (w, z) at which every estimate is exact, (n, 2d)


class Errors(NamedTuple):
    """How far a team is from a stationary point."""

    e_opt: float  # ‖(x - h(u), ∇F(u))‖
    e_wz: float  # ‖(w, z) - π(x)‖
    cost: float  # Σ fᵢ(xᵢ, σ); NaN for a problem that has only gradients


def truth(costs: Costs, x: Array) -> Truth:
    """Evaluate the aggregate and the team cost's gradient, ∇₁fᵢ + ∇φᵢ (1/N) Σⱼ ∇₂fⱼ."""
    s, by_state, r, offset = _exact_estimates(costs, x)
    return Truth(s[0], by_state + costs.pull_back(x, r), offset)


def errors(
    costs: Costs, x: Array, u: Array, offset: Array, plant: SteadyState | None = None
) -> Errors:
    """Measure a team with true states x, inputs u and tracker states (w, z)."""
    settled = u if plant is None else plant.steady_state(u)
    gradient = truth(costs, settled).gradient
    if plant is not None:
        gradient = plant.pull_back(u, gradient)
    s, _, _, exact_offset = _exact_estimates(costs, x)
    cost = float(costs.cost(x, s).sum()) if costs.has_cost else math.nan
    e_opt = math.hypot(_norm(x - settled), _norm(gradient))
    return Errors(e_opt, _norm(offset - exact_offset), cost)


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
    return (np.einsum("ij->j", rows) / len(rows))[None].repeat(len(rows), axis=0)
