"""The team cost's Hessian at one operating point, as a block for each agent."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atf_ros.core.arrays import Array, Indices
from atf_ros.core.costs import Costs
from atf_ros.core.differences import derivative
from atf_ros.core.measures import truth
from atf_ros.core.randomness import stream
from atf_ros.exceptions import UserCodeError
from atf_ros.robots.plant import Plants
from atf_ros.tuning.lanczos import lanczos

#: The step for differences of a plant's Jacobian, which may be a difference itself.
_PLANT_STEP = 1e-3


@dataclass(frozen=True)
class HessianBlocks:
    """Second derivatives at one point, with a row for each agent.

    If a share W of a move δx shows in an agent's own estimates, its gradient changes by
    (A + W (B J + Jᵀ Bᵀ) + W² Jᵀ C J) δx. W is 1 at first, and falls as the tracker mixes.
    """

    own: Array  # A = ∇₁₁f + ∇²φ r, (N, n, n)
    mixed: Array  # B = ∇₁₂f, (N, n, d)
    shared: Array  # C = ∇₂₂f, (N, d, d)
    jacobian: Array  # J = ∂φ/∂x, (N, d, n)
    sizes: Indices  # how many of the n entries each agent uses

    def powers(self) -> Array:
        """Return the coefficients of 1, W and W², (3, N, n, n)."""
        cross = self.mixed @ self.jacobian
        squared = _transposed(self.jacobian) @ self.shared @ self.jacobian
        return np.stack((self.own, cross + _transposed(cross), squared))

    def powers_along(self, move: Array) -> Array:
        """Return the coefficients of 1, W and W², (3,), for a unit move (N, n) of the team."""
        shift = np.einsum("idn,in->d", self.jacobian, move) / len(move)
        return np.array(
            [
                np.einsum("in,inm,im->", move, self.own, move),
                2.0 * np.einsum("in,ind->d", move, self.mixed) @ shift,
                shift @ self.shared.sum(axis=0) @ shift,
            ]
        )

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        """The team Hessian's eigenvalues by Lanczos, rising, and the lowest's vector, (N, n)."""
        count, shared = len(self.own), self.shared.mean(axis=0)

        def multiply(move: Array) -> Array:
            shift = np.einsum("idn,in->d", self.jacobian, move) / count
            pull = np.einsum("ind,in->d", self.mixed, move) / count + shared @ shift
            return (
                np.einsum("inm,im->in", self.own, move) + self.mixed @ shift + pull @ self.jacobian
            )

        return lanczos(multiply, self.random_move(stream(0, "curvature")))

    def random_move(self, random: np.random.RandomState) -> Array:
        """Return a displacement of the team, (N, n), that is zero in the padding."""
        in_use = np.arange(self.own.shape[1]) < self.sizes[:, None]
        return in_use * random.standard_normal(in_use.shape)


@dataclass(frozen=True)
class OperatingPoint:
    """The team at rest at inputs `u`, and its cost's second derivatives there."""

    u: Array
    by_state: HessianBlocks
    by_input: HessianBlocks  # the same as `by_state` for robots, whose h(u) is u
    steady_jacobian: Array | None  # ∂h/∂u, (N, n, m); None for robots


def operating_point_at(
    costs: Costs, plants: Plants | None, u: Array, step: float
) -> OperatingPoint | None:
    """Take differences of the gradients, with this step. None means that they are not finite."""
    with np.errstate(all="ignore"), suppress(UserCodeError):
        point = _differentiate(costs, plants, u, step)
        parts = (point.by_state, point.by_input)[: 1 if plants is None else 2]
        if all(np.isfinite(a).all() for p in parts for a in (p.own, p.mixed, p.shared, p.jacobian)):
            return point
    return None


def _differentiate(costs: Costs, plants: Plants | None, u: Array, step: float) -> OperatingPoint:
    x = u if plants is None else plants.steady_state(u)
    here = truth(costs, x)
    sigma = np.tile(here.sigma, (len(x), 1))
    r = np.tile(costs.gradients(x, sigma)[1].mean(axis=0), (len(x), 1))
    own = derivative(lambda at: costs.gradients(at, sigma)[0] + costs.pull_back(at, r), x, step)
    by_sigma = derivative(lambda at: np.hstack(costs.gradients(x, at)), sigma, step)
    mixed, shared = np.split(by_sigma, [x.shape[1]], axis=1)
    jacobian = derivative(costs.phi, x, step)
    by_state = HessianBlocks(
        _symmetric(own), mixed, _symmetric(shared), jacobian, costs.state_sizes
    )
    if plants is None:
        return OperatingPoint(u, by_state, by_state, None)
    steady = derivative(plants.steady_state, u, _PLANT_STEP)
    own = _transposed(steady) @ own @ steady
    own += derivative(lambda at: plants.pull_back(at, here.gradient), u, _PLANT_STEP)
    mixed, jacobian = _transposed(steady) @ mixed, jacobian @ steady
    by_input = HessianBlocks(_symmetric(own), mixed, by_state.shared, jacobian, plants.input_sizes)
    return OperatingPoint(u, by_state, by_input, steady)


def _transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)


def _symmetric(matrices: Array) -> Array:
    return 0.5 * (matrices + _transposed(matrices))
