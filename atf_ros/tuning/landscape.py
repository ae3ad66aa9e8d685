"""Samples the team cost on the way from the start to an optimum."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import cached_property

import numpy as np

from atf_ros.core.arrays import Array, Indices
from atf_ros.core.costs import Costs
from atf_ros.core.measures import input_gradient, is_finite_at
from atf_ros.core.problem import is_pure
from atf_ros.core.randomness import stream
from atf_ros.exceptions import UserCodeError
from atf_ros.robots.plant import Plants
from atf_ros.tuning.closed_loop import ClosedLoop
from atf_ros.tuning.hessian import OperatingPoint, operating_point_at
from atf_ros.tuning.multipliers import MultiplierSearch
from atf_ros.tuning.step_response import step_response_times

#: Robots drawn from the seed are all alike, so this many stand for a larger team. The smaller
#: number is for a problem that is called once for each robot.
_SAMPLE_SIZE = {True: 2000, False: 32}
_MOST_DESCENT_STEPS = 60
_PROBES = 40
#: The descent ends once the gradient has shrunk to this share.
_NEAR_OPTIMUM = 1e-4
#: Steps for differences of gradients, which may be differences themselves, or noisy measurements.
_STEP, _STEP_IN_NOISE = 1e-3, 0.2


class Landscape:
    """Explores F(u) = Σ fᵢ(hᵢ(uᵢ), σ) from its gradients alone, for the `agents` it samples."""

    def __init__(self, loop: ClosedLoop) -> None:
        self.agents: Indices = loop.everyone
        most = _SAMPLE_SIZE[bool(loop.costs.problem.vectorized)]
        if loop.size > most and loop.alike:
            self.agents = np.arange(most)
        self.costs: Costs = loop.costs.select(self.agents)
        self.plants: Plants | None = loop.plants and loop.plants.select(self.agents)
        self._start = (loop.start if self.plants is None else loop.reference)[self.agents]
        with np.errstate(all="ignore"):
            first, second = self.gradient(self._start), self.gradient(self._start)
        #: Whether the gradients differ between two calls at the same point.
        self.noisy = not np.array_equal(first, second, equal_nan=True)
        self._path: list[Array] | None = None
        self._points: dict[int, OperatingPoint | None] = {}
        self._met_barrier = False
        #: The constraints on the aggregate that cannot be met.
        self.unmet: Indices = np.zeros(0, dtype=int)
        #: The inputs at the optimum under them, if it was found.
        self.optimum: Array | None = None
        if (aggregate := self.costs.aggregate) is not None:
            # With the optimum's multipliers, the augmented Lagrangian has its minimum there.
            search = MultiplierSearch(self.costs, self.plants, aggregate.stiffness, 1e-6)
            found = search.nearest(self.descent()[-1])
            self.unmet = search.unmet
            if found is not None and found.is_stationary:
                self.costs.multipliers, self._path = search.costs.multipliers, None
                self.optimum = found.u

    def state(self, u: Array) -> Array:
        """Return h(u)."""
        return u if self.plants is None else self.plants.steady_state(u)

    def gradient(self, u: Array) -> Array:
        """Return ∇F(u), shaped as u."""
        return input_gradient(self.costs, self.plants, u)

    def descent(self) -> list[Array]:
        """Return the inputs that a projected gradient descent visits, from the start.

        Each step is half the inverse of the curvature just seen, and grows only gradually. It
        is shortened where it would cross a barrier.
        """
        if self._path is None:
            self._path = [self._start]
            with np.errstate(all="ignore"), suppress(UserCodeError):
                self._descend(self._path)
        return self._path

    def _descend(self, path: list[Array]) -> None:
        gradient = self.gradient(self._start)
        if not 0.0 < np.linalg.norm(gradient) < math.inf:
            return
        step_size = (_STEP_IN_NOISE if self.noisy else 10.0 * _STEP) / float(np.abs(gradient).max())
        first = np.linalg.norm(self.costs.projected(self._start, gradient, 1.0 / step_size))
        for _ in range(_MOST_DESCENT_STEPS):
            u = self.costs.project(path[-1] - step_size * gradient)
            if not is_finite_at(self.costs, self.plants, u):
                self._met_barrier, step_size = True, 0.25 * step_size
                continue
            former, gradient = gradient, self.gradient(u)
            if not np.isfinite(gradient).all():
                break
            moved = np.linalg.norm(u - path[-1])
            path.append(u)
            left = np.linalg.norm(self.costs.projected(u, gradient, 1.0 / step_size))
            if not (moved and left >= _NEAR_OPTIMUM * first):
                break
            step_size /= max(
                0.5, 2.0 * step_size * float(np.linalg.norm(gradient - former) / moved)
            )

    @cached_property
    def has_barrier(self) -> bool:
        """Whether the cost is not finite somewhere on the way to the optimum, or around it."""
        if is_pure(self.costs.problem) or not self.costs.has_cost:
            return False
        path, random = self.descent(), stream(0, "barriers")
        span = path[-1] - path[0]
        size = max(float(np.abs(span).max()), 1.0)
        probes = [path[0] + share * span for share in np.linspace(0.0, 1.0, _PROBES)]
        for reach in np.geomspace(0.03 * size, 3.0 * size, _PROBES):
            # One row of moves is the whole team's, which shifts the aggregate.
            rows = len(span) if random.rand() < 0.5 else 1
            move = reach * random.uniform(-1.0, 1.0, (rows, span.shape[1]))
            probes.append(path[0] + random.rand() * span + move)
        with np.errstate(all="ignore"), suppress(UserCodeError):
            allowed = map(self.costs.project, probes)
            finite = (is_finite_at(self.costs, self.plants, u) for u in allowed)
            return self._met_barrier or not all(finite)
        return self._met_barrier

    @cached_property
    def step_responses(self) -> Array:
        """The time constants, in s, of the user's plants that have a free coordinate and settle."""
        assert self.plants is not None
        return np.nan_to_num(step_response_times(self.plants, self.descent()[-1]), posinf=0.0)

    def operating_point(self, u: Array) -> OperatingPoint | None:
        """Return the cost's second derivatives at inputs u, if they are finite."""
        step = _STEP_IN_NOISE if self.noisy else _STEP
        point = operating_point_at(self.costs, self.plants, u, step)
        if point is not None and self.costs.aggregate is not None:
            # Both sets of blocks share this array.
            point.by_state.shared[:] += self._idle_stiffness(u)
        return point

    def _idle_stiffness(self, u: Array) -> Array:
        """The curvature (d, d) that the constraints that are slack here add once they bind."""
        costs, aggregate = self.costs, self.costs.aggregate
        assert aggregate is not None
        sigma = np.tile(costs.phi(self.state(u)).mean(axis=0), (len(u), 1))
        normals, binds = costs.margins(sigma).normals[0], costs.pressures(sigma)[0] > 0.0
        # Of two that face each other, only one can bind.
        is_opposed, counted = normals @ aggregate.metric @ normals.T < -0.9, binds.copy()
        for k in np.flatnonzero(~binds):
            counted[k] = not is_opposed[k, counted].any()
        idle = normals[counted & ~binds]
        return aggregate.stiffness * idle.T @ idle

    def operating_points(self, count: int) -> list[OperatingPoint]:
        """Return up to `count` points, evenly spread along the descent. The last is its end."""
        path = self.descent()
        lengths = np.cumsum([0.0, *(np.linalg.norm(step) for step in np.diff(path, axis=0))])
        marks = np.searchsorted(lengths, lengths[-1] * np.linspace(0.0, 1.0, count)[:-1])
        chosen = sorted({*marks.tolist(), len(path) - 1})
        for mark in chosen:
            if mark not in self._points:
                self._points[mark] = self.operating_point(path[mark])
        return [point for mark in chosen if (point := self._points[mark]) is not None]
