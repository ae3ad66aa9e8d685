"""Finds the stationary point near given inputs, by Newton's method, in time linear in the team."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, row_norms
from atf_ros.core.costs import Costs
from atf_ros.core.differences import STEP, derivative
from atf_ros.core.measures import differentiates_noise, input_gradient, is_finite_at
from atf_ros.core.randomness import stream
from atf_ros.exceptions import UserCodeError
from atf_ros.robots.plant import Plants
from atf_ros.tuning.hessian import HessianBlocks, operating_point_at

_MOST_STEPS, _NONMONOTONE_STEPS = 60, 12
#: The search ends once its next step is this share of the distance travelled.
_PRECISION = 0.01
#: A residual within this many times its own rounding error is as good as zero.
_NOISE_MARGIN = 4.0
#: The damping that keeps rounding error from causing a long step on a flat cost is at most this.
_MOST_NOISE_DAMPING = 1e-2
_EPSILON = float(np.finfo(float).eps)


class SearchResult(NamedTuple):
    """Where a search ended."""

    u: Array
    is_stationary: bool  # if not, `u` is only the best guess
    uncertainty: float  # the least error in `u`, from rounding or noise in the gradients


class _Point(NamedTuple):
    u: Array
    gradient: Array
    residual: Array


class Linearisation:
    """The residual's Jacobian, M + U V: a block of M for each agent, and U V of rank 2d."""

    def __init__(self, hessian: HessianBlocks, curvature: float) -> None:
        jacobian, mixed = hessian.jacobian, hessian.mixed
        spread = jacobian.swapaxes(1, 2)
        pull = mixed + spread @ hessian.shared.mean(axis=0)
        self._identity = np.eye(hessian.own.shape[1])
        self._free = hessian.own / curvature, np.concatenate((pull, spread), axis=2) / curvature
        self._blocks, self._left = self._free
        self._right = np.concatenate((jacobian, mixed.swapaxes(1, 2)), axis=1) / len(mixed)
        coupling = np.abs(np.tensordot(self._right, self._left, ((0, 2), (0, 1)))).max()
        self.size = float(max(np.abs(self._blocks).max(), min(coupling, 1.0)))
        self._damping = math.nan

    def hold(self, normal: Array) -> None:
        """Take I - ∂P/∂u, (N, m, m), which picks the directions that constraints hold."""
        tangent = self._identity - normal
        self._blocks, self._left = normal + tangent @ self._free[0], tangent @ self._free[1]
        self._damping = math.nan

    def solve(self, residual: Array, damping: float) -> Array:
        """Return (M + U V + damping I)⁻¹ residual, (N, m), by the Woodbury identity."""
        if damping != self._damping:
            self._inverse = np.linalg.inv(self._blocks + damping * self._identity)
            self._reach = self._inverse @ self._left
            small = np.tensordot(self._right, self._reach, ((0, 2), (0, 1)))
            self._small, self._damping = np.eye(len(small)) + small, damping
        alone = np.einsum("inm,im->in", self._inverse, residual)
        shared = np.linalg.solve(self._small, np.einsum("ikn,in->k", self._right, alone))
        return alone - self._reach @ shared


class StationarySearch:
    """Solves u - P(u - ∇F(u)/L) = 0, where P projects onto the constraints.

    `resolution` is the least length worth telling from zero. Without `relinearise`, a search keeps
    the last Jacobian while it is accurate, so following a moving optimum takes few gradients.
    """

    def __init__(
        self, costs: Costs, plants: Plants | None, curvature: float, resolution: float
    ) -> None:
        self._costs, self._plants = costs, plants
        self._curvature, self._resolution = curvature, resolution
        self._model: Linearisation | None = None
        self._noise = 0.0

    def nearest(self, start: Array, relinearise: bool = True) -> SearchResult | None:
        """Search from inputs (N, m). None means that the cost is not finite there, or noisy."""
        if relinearise:
            self._model = None
        with np.errstate(all="ignore"), suppress(UserCodeError, np.linalg.LinAlgError):
            start = self._costs.project(start)
            x = start if self._plants is None else self._plants.steady_state(start)
            if self._model is None and differentiates_noise(self._costs, x):
                return None
            if (here := self._evaluate(start)) is not None:
                return self._search(here)
        return None

    def _search(self, here: _Point) -> SearchResult | None:
        costs, start = self._costs, here.u
        min_damping, travelled, is_fresh, short_steps = 0.0, 0.0, False, 0
        for count in range(_MOST_STEPS):
            if self._model is None:
                self._model, is_fresh = self._linearise(here), True
            if (model := self._model) is None:
                return None
            if np.abs(here.residual).max() <= _NOISE_MARGIN * self._noise:
                return SearchResult(here.u, True, self._noise)
            if costs.is_constrained:
                model.hold(self._normal(here))
            step, damping = self._newton_step(model, here.residual, travelled)
            short_steps = short_steps + 1 if _longest(step) <= _PRECISION * travelled else 0
            # A last trace of error may hold a robot on a constraint that it would leave for good.
            if short_steps > 2 * costs.is_constrained:
                return SearchResult(costs.project(here.u + step), True, self._noise)
            if min_damping > damping:
                step, damping = -model.solve(here.residual, min_damping), min_damping
            trial = self._evaluate(costs.project(here.u + step))
            model_error, improved = math.inf, False
            if trial is not None:
                mismatch = model.solve(trial.residual + damping * step, damping)
                model_error = _longest(mismatch) / _longest(step)
                # Meeting a constraint in a narrow valley makes the residual worse at first.
                is_cut = _longest(trial.u - here.u - step) > 1e-3 * _longest(step)
                improved = bool(np.linalg.norm(trial.residual) < np.linalg.norm(here.residual))
                improved |= is_cut and count < _NONMONOTONE_STEPS
            if trial is not None and (model_error < 0.5 or short_steps or (improved and is_fresh)):
                here, min_damping, is_fresh = trial, 0.25 * min_damping, False
                travelled = _longest(here.u - start)
            elif is_fresh:
                min_damping = max(8.0 * damping, 4.0 * _longest(here.residual) / _longest(step))
            if not (is_fresh or short_steps or model_error < 0.2):
                self._model = None
        self._model = None
        return SearchResult(here.u + step, False, self._noise)

    def _newton_step(
        self, model: Linearisation, residual: Array, travelled: float
    ) -> tuple[Array, float]:
        """Damp the step just enough that noise adds little to it where the cost is flat."""
        floor = max(1e-13 * model.size, 1e-12 * _longest(residual))
        length = max(travelled, self._resolution)
        while True:
            damping = min(2.0 * self._noise / (_PRECISION * length), _MOST_NOISE_DAMPING)
            # Powers of ten, so that the blocks need seldom be inverted again.
            damping = 10.0 ** math.ceil(math.log10(max(damping, floor, 1e-300)))
            step = -model.solve(residual, damping)
            if damping < 10.0 * max(floor, 1e-4 * model.size * (length == travelled)):
                return step, damping
            if not _longest(step) > 3.0 * length:
                return step, damping
            length = _longest(step)

    def _evaluate(self, u: Array) -> _Point | None:
        costs, curvature = self._costs, self._curvature
        with suppress(UserCodeError):
            gradient = input_gradient(costs, self._plants, u)
            if np.isfinite(gradient).all() and is_finite_at(costs, self._plants, u):
                return _Point(u, gradient, costs.projected(u, gradient, curvature) / curvature)
        return None

    def _linearise(self, here: _Point) -> Linearisation | None:
        self._noise = self._noise_at(here.u, here.gradient) / self._curvature
        step = difference_step(self._noise)
        if self._costs.is_constrained:
            self._noise += _EPSILON * float(np.abs(here.u).max())
        point = operating_point_at(self._costs, self._plants, here.u, step)
        return None if point is None else Linearisation(point.by_input, self._curvature)

    def _normal(self, here: _Point) -> Array:
        costs, beyond = self._costs, here.u - here.gradient / self._curvature
        if not costs.has_projection:
            return (costs.project(beyond) != beyond)[:, :, None] * np.eye(beyond.shape[1])
        # Look a little further downhill, so that no difference spans an edge that u is leaving.
        downhill = -here.residual / np.maximum(row_norms(here.residual), 1e-300)[:, None]
        return derivative(lambda at: at - costs.project(at), beyond + 1e-6 * downhill, 1e-8)

    def _noise_at(self, u: Array, gradient: Array) -> float:
        """The gradient's error, from second differences too short for any curvature to show."""
        costs, plants = self._costs, self._plants
        perturbation = 1e-10 * (1.0 + np.abs(u)) * stream(0, "noise").uniform(0.5, 1.0, u.shape)
        noise = 0.0
        for move in (perturbation, 0.37 * perturbation[:, ::-1]):
            ends = input_gradient(costs, plants, u + move) + input_gradient(costs, plants, u - move)
            noise = max(noise, 0.5 * float(np.abs(np.nan_to_num(ends - 2.0 * gradient)).max()))
        if costs.has_numerical_gradients:
            x = u if plants is None else plants.steady_state(u)
            sigma = np.tile(costs.phi(x).mean(axis=0), (len(x), 1))
            reach = STEP * math.sqrt(max(1.0, float(np.abs(x).min())))
            noise = max(noise, 0.25 * _EPSILON * float(np.abs(costs.cost(x, sigma)).max()) / reach)
        return noise


def difference_step(noise: float) -> float:
    """Return the step for differences of gradients whose error, over L, is `noise`."""
    # The cube root balances noise against the error of a long difference.
    return min(max(noise ** (1 / 3), 1e-5), 0.2)


def _longest(rows: Array) -> float:
    return max(float(row_norms(rows).max()), 1e-300)
