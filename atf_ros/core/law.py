"""Algorithm 1 of the paper, as functions of arrays with a row for each agent.

    s = w + φ(x),    r = z + ∇₂f(x, s),    y = (s, r)
    u' = -α₁ ∇h(u) (∇₁f(x, s) + ∇φ(x) r)
    (w, z)' = -(1/α₂) Σⱼ a_ij (yᵢ - yⱼ)

The last line is the trackers' job. Constraints and integral action extend the second, in `descend`.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.core.costs import Costs


class SteadyState(Protocol):
    """The map h from a constant input to the state at which a plant settles.

    Robots go to their reference, h(u) = u, and None stands for that.
    """

    def steady_state(self, u: Array, x: Array | None = None) -> Array:
        """Return h(u), (n, state size). Given states x, its free coordinates are theirs."""

    def require_steady_state(self, u: Array) -> None:
        """Refuse plants that have none at these inputs."""

    def pull_back(self, u: Array, gradient: Array) -> Array:
        """Return ∇h(u) times a gradient by the state, (n, input size)."""


class Derivatives(Protocol):
    """What the law asks of the costs. `Costs` describes each method."""

    def phi(self, x: Array) -> Array: ...

    def gradients(self, x: Array, sigma: Array) -> tuple[Array, Array]: ...

    def pull_back(self, x: Array, r: Array) -> Array: ...


def estimate(
    costs: Derivatives, x: Array, offset: Array, weight: Array | None = None
) -> tuple[Array, Array]:
    """Return y (n, 2d), and ∇₁f(x, s) + ∇φ(x) r: each agent's view of the team cost's gradient.

    `offset` is (w, z), (n, 2d). If there is a `weight` c, (n, 1), s and r are divided by it.
    """
    d = offset.shape[1] // 2
    s = offset[:, :d] + costs.phi(x)
    if weight is not None:
        s /= weight
    by_state, by_aggregate = costs.gradients(x, s)
    r = offset[:, d:] + by_aggregate
    if weight is not None:
        r /= weight
    return np.concatenate((s, r), axis=1), by_state + costs.pull_back(x, r)


def input_rate(alpha1: float, plant: SteadyState | None, u: Array, gradient: Array) -> Array:
    """Return u' = -α₁ ∇h(u) gradient."""
    return -alpha1 * (gradient if plant is None else plant.pull_back(u, gradient))


def descend(costs: Costs, u: Array, rate: Array, drift: Array | None, step: float | Array) -> Array:
    """Return P(u + Δ (v + rate)), where `rate` is the paper's u' and `drift` is v."""
    return costs.project(u + step * (rate if drift is None else rate + drift))


def step_integral(
    costs: Costs, integral: float, drift: Array, u: Array, moved: Array, step: float | Array
) -> Array:
    """Step v' = a (u' - v), where u has just `moved` by Δ u', and drop what constraints forbid.

    While nothing holds u back this is the integral v' = -a α₁ g. As an average of how u really
    moves, it cannot wind up.
    """
    drift = drift + integral / np.maximum(1.0, integral * step) * (moved - step * drift)
    if costs.is_constrained:
        ahead = u + step * drift
        drift = drift + (costs.project(ahead) - ahead) / np.maximum(step, 1e-6)
    return drift
