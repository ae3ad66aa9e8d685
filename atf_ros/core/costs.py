"""A problem bound to the data of the agents held here."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import copy
from types import SimpleNamespace
from typing import Any

import numpy as np

from atf_ros.core.arrays import EVERY, Array, Indices, Mask
from atf_ros.core.bounds import Bounds
from atf_ros.core.problem import Problem, is_pure
from atf_ros.exceptions import AtfError, UserCodeError

#: The entry of a robot's data that waypoints and the target topic move.
TARGET = "intruder"


class Clock:
    """Gives `robot.time`, in s, and notes whether the problem has ever asked for it."""

    def __init__(self) -> None:
        self.now = 0.0
        self.is_read = False
        self.is_stopped = False  # if so, it shows 0 and nothing changes with time

    def read(self) -> float:
        """Return the time."""
        self.is_read = not self.is_stopped
        return 0.0 if self.is_stopped else self.now


class _Time:
    """`robot.time`. Unlike a property, it gives way to an entry of `robot_data` of that name."""

    def __get__(self, robot: Any, owner: type) -> Any:
        return self if robot is None else robot._clock.read()


class Robot(SimpleNamespace):
    """What a problem sees of one robot, or of all: the data, and the time."""

    __slots__ = ("_clock",)
    time = _Time()

    def __reduce__(self) -> tuple[Any, ...]:
        return Robot, (), (vars(self), {"_clock": self._clock})


class Costs:
    """The fᵢ, the φᵢ and the constraints of n agents, over arrays with a row for each.

    States and inputs of different sizes are padded with zeros to the longest. `data` maps each
    name to an array with a row for each agent, of objects where the rows differ in shape.
    """

    def __init__(
        self,
        problem: Problem,
        data: Mapping[str, Array],
        state_sizes: Indices,
        input_sizes: Indices | None = None,
        bounds: Bounds | None = None,
        clock: Clock | None = None,
    ) -> None:
        self.problem = problem
        self.data = {name: rows.copy() for name, rows in data.items()}
        self.state_sizes = state_sizes
        self.input_sizes = state_sizes if input_sizes is None else input_sizes
        self.bounds = bounds
        self.clock = clock or Clock()
        self.has_cost = type(problem).cost is not Problem.cost
        self.has_numerical_gradients = type(problem).gradients is Problem.gradients
        self.has_projection = _has_projection(problem)
        self.is_constrained = self.has_projection or bounds is not None
        self.everyone = self.robot(EVERY)
        self._is_direct = is_pure(problem)  # It needs no copies, and no handling of its errors.

    def select(self, agents: Indices) -> Costs:
        """Return the costs of some of these agents, with a copy of their data and of the clock."""
        data = {name: rows[agents] for name, rows in self.data.items()}
        sizes = self.state_sizes[agents], self.input_sizes[agents]
        bounds = None if self.bounds is None else self.bounds.select(agents)
        return Costs(self.problem, data, *sizes, bounds, copy(self.clock))

    def bounded_by(self, bounds: Bounds | None) -> Costs:
        """Return these costs under other bounds. The two share their data and their clock."""
        other = copy(self)
        other.bounds, other.is_constrained = bounds, self.has_projection or bounds is not None
        return other

    def robot(self, agent: int | slice) -> Robot:
        """Return the `robot` argument for one agent, or for a slice of them."""
        robot = Robot(**{name: rows[agent] for name, rows in self.data.items()})
        robot._clock = self.clock
        return robot

    @property
    def targets(self) -> Array | None:
        """Where each agent's intruder is, (n, k), if the problem has any. Write to move them."""
        return self.data.get(TARGET)

    def phi(self, x: Array) -> Array:
        """Return φᵢ(xᵢ), (n, d)."""
        if self._is_direct:
            return self.problem.phi(x, self.everyone)
        values = self._call(self.problem.phi, x)
        return np.asarray(values) if self.problem.vectorized else _padded(values)

    def gradients(self, x: Array, sigma: Array) -> tuple[Array, Array]:
        """Return ∇₁fᵢ, shaped as x, and ∇₂fᵢ, (n, d), with each agent at its own row of sigma."""
        if self._is_direct:
            return self.problem.gradients(x, sigma, self.everyone)
        values = self._call(self.problem.gradients, x, sigma)
        if self.problem.vectorized:
            return np.asarray(values[0]), np.asarray(values[1])
        by_state, by_aggregate = zip(*values, strict=True)
        return _padded(by_state, x.shape[1]), _padded(by_aggregate)

    def pull_back(self, x: Array, r: Array) -> Array:
        """Return ∇φᵢ(xᵢ) rᵢ, shaped as x."""
        if self._is_direct:
            return self.problem._pull_back(x, r, self.everyone)
        values = self._call(self.problem._pull_back, x, r)
        return values if self.problem.vectorized else _padded(values, x.shape[1])

    def cost(self, x: Array, sigma: Array) -> Array:
        """Return fᵢ, (n,). Only for a problem that `has_cost`."""
        return np.asarray(self._call(self.problem.cost, x, sigma), dtype=float)

    def is_finite(self, x: Array, sigma: Array) -> Mask:
        """Return whether each fᵢ is finite, (n,). One that raises an error is not."""
        if not self.has_cost:
            return np.ones(len(x), dtype=bool)
        with np.errstate(all="ignore"), suppress(UserCodeError):
            return np.isfinite(self.cost(x, sigma))
        if len(x) == 1:
            return np.zeros(1, dtype=bool)
        halves = np.array_split(np.arange(len(x)), 2)
        return np.concatenate([self.select(r).is_finite(x[r], sigma[r]) for r in halves])

    def project(self, u: Array) -> Array:
        """Return P(u): the nearest inputs that the bounds and the problem both allow."""
        if not self.has_projection:
            return u if self.bounds is None else self.bounds.clip(u)
        if self.bounds is None:
            return self._project_by_problem(u)
        return self.bounds.nearest_within(self._project_by_problem, u)

    def projected(self, u: Array, gradient: Array, curvature: float) -> Array:
        """Return the projected gradient L (u - P(u - gradient/L)), which is zero at a solution."""
        if not self.is_constrained:
            return gradient
        beyond = u - gradient / curvature
        # In this form a gradient far smaller than u keeps its digits.
        return gradient + curvature * (beyond - self.project(beyond))

    def _project_by_problem(self, u: Array) -> Array:
        values = self._call(self.problem.project, u, sizes=self.input_sizes)
        return np.asarray(values, float) if self.problem.vectorized else _padded(values, u.shape[1])

    def _call(
        self, method: Callable[..., Any], x: Array, *others: Array, sizes: Indices | None = None
    ) -> Any:
        if self._is_direct:
            return method(x, *others, self.everyone)
        try:
            # The arguments are copies, so that `x -= ...` in the user's code moves no robot.
            if self.problem.vectorized:
                return method(x.copy(), *[rows.copy() for rows in others], self.everyone)
            return [
                method(x[i, :size].copy(), *(rows[i].copy() for rows in others), self.robot(i))
                for i, size in enumerate(self.state_sizes if sizes is None else sizes)
            ]
        except AtfError:
            raise
        except Exception as error:
            raise UserCodeError.caused_by(error, type(self.problem).__name__) from error


def _has_projection(problem: Problem) -> bool:
    """A class may have a `project` of its own that is something else, as its arguments show."""
    if getattr(problem.project, "__func__", None) is Problem.project:
        return False
    try:
        inspect.signature(problem.project).bind("u", "robot")
    except (TypeError, ValueError):
        return False
    return True


def _padded(rows: Any, width: int | None = None) -> Array:
    result = np.zeros((len(rows), np.size(rows[0]) if width is None else width))
    for target, row in zip(result, rows, strict=True):
        target[: np.size(row)] = row
    return result
