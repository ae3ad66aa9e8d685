"""Where each robot would settle if its teammates stood still. Only route planning uses it.

With the estimates (s, r) made at x, and N robots, robot i's view of the gradient at p is

    g(p) = ∇₁f(p, s') + ∇φ(p) (r + (∇₂f(p, s') - ∇₂f(x, s))/N),    s' = s + (φ(p) - φ(x))/N,

and its goal is the root of g that Newton's method finds from x. The law never sees it.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from atf_ros.core.arrays import Array, row_norms
from atf_ros.core.costs import Costs
from atf_ros.exceptions import UserCodeError

_DIFFERENCE_STEP, _TOLERANCE = 0.01, 0.005  # m
_MOST_STEPS = 6
_MIN_CURVATURE = 1e-4  # the least eigenvalue used in a Newton step, as a share of the largest


def find_goals(
    costs: Costs, x: Array, estimates: Array, team_size: int, curvature: float, barrier: bool
) -> Array:
    """Return the goals (n, 2), given positions (n, 2), y (n, 2d) and the cost's curvature L.

    With a `barrier`, a goal is only sought where the cost is finite.
    """
    s, r = np.split(estimates, 2, axis=1)

    def gradient_at(p: Array) -> Array:
        sigma = s + (costs.phi(p) - phi) / team_size
        by_state, moved = costs.gradients(p, sigma)
        gradient = by_state + costs.pull_back(p, r + (moved - by_aggregate) / team_size)
        return (
            np.where(costs.is_finite(p, sigma)[:, None], gradient, np.nan) if barrier else gradient
        )

    goal = x
    # The user's cost need not be defined where no robot goes. The last good guess then stands.
    with np.errstate(all="ignore"), suppress(UserCodeError):
        phi, by_aggregate = costs.phi(x), costs.gradients(x, s)[1]
        gradient, trust = gradient_at(x), np.ones((len(x), 1))
        for _ in range(_MOST_STEPS):
            slopes = [
                (gradient_at(goal + probe) - gradient) / _DIFFERENCE_STEP
                for probe in _DIFFERENCE_STEP * np.eye(2)
            ]
            hessian = np.nan_to_num(np.stack(slopes, axis=2), posinf=0.0, neginf=0.0)
            values, axes = np.linalg.eigh(0.5 * (hessian + hessian.transpose(0, 2, 1)))
            values = np.where(values > _MIN_CURVATURE * curvature, values, curvature)
            step = -trust * np.einsum("nij,nj,nkj,nk->ni", axes, 1.0 / values, axes, gradient)
            tried = gradient_at(goal + step)
            better = (row_norms(tried) < row_norms(gradient))[:, None]
            goal, gradient = np.where(better, goal + step, goal), np.where(better, tried, gradient)
            trust = np.where(better, 1.0, 0.3 * trust)
            if not (row_norms(gradient) > _TOLERANCE * values.min(axis=1)).any():
                break
    return costs.project(goal)
