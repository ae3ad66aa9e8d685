"""A problem bound to the data of the agents held here."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import copy
from types import SimpleNamespace
from typing import Any

import numpy as np

from atf_ros.core.aggregate import AggregateConstraints, Margins
from atf_ros.core.arrays import EVERY, Array, Indices, Mask
from atf_ros.core.bounds import Bounds
from atf_ros.core.differences import derivative
from atf_ros.core.problem import Problem, is_pure, overrides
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

    Under an `aggregate`'s constraints, the gradients are those of the augmented Lagrangian at each
    agent's `multipliers`. An agent's costs go by the readings in `data`. Those that `follow_world`
    take readings afresh at whichever x they are asked.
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
        self.data = {name: rows.copy() for name, rows in data.items()}
        self.state_sizes = state_sizes
        self.input_sizes = state_sizes if input_sizes is None else input_sizes
        self.bounds = bounds
        self.clock = clock or Clock()
        self.aggregate: AggregateConstraints | None = None
        self.multipliers: Array = np.zeros((len(state_sizes), 0))  # λ, (n, k)
        self.world_keys: tuple[str, ...] = ()  # the entries that `sense` gives at each call
        self._use(problem)

    def _use(self, problem: Problem) -> None:
        self.problem = problem
        self._margins: tuple[Any, Margins] | None = None
        self.has_cost = type(problem).cost is not Problem.cost
        self.has_numerical_gradients = type(problem).gradients is Problem.gradients
        self.has_projection = overrides(problem, "project")
        self.is_constrained = self.has_projection or self.bounds is not None
        self.everyone = self.robot(EVERY)
        self._is_direct = is_pure(problem)  # It needs no copies, and no handling of its errors.

    def select(self, agents: Indices) -> Costs:
        """Return the costs of some of these agents, with a copy of their data and of the clock."""
        data = {name: rows[agents] for name, rows in self.data.items()}
        sizes = self.state_sizes[agents], self.input_sizes[agents]
        bounds = None if self.bounds is None else self.bounds.select(agents)
        other = Costs(self.problem, data, *sizes, bounds, copy(self.clock))
        other.aggregate, other.multipliers = self.aggregate, self.multipliers[agents].copy()
        other.world_keys = self.world_keys
        return other

    def under(self, aggregate: AggregateConstraints | None) -> Costs:
        """Return these costs under other constraints on σ, with multipliers of zero."""
        other, count = copy(self), 0 if aggregate is None else len(aggregate.names)
        other.aggregate, other.multipliers = aggregate, np.zeros((len(self.state_sizes), count))
        other._margins = None
        return other

    def with_penalty(self, stiffness: float, multipliers: Array) -> Costs:
        """Return these costs with another ρ, and the same multipliers (k,) for every agent."""
        assert self.aggregate is not None
        other = self.under(self.aggregate._replace(stiffness=stiffness))
        other.multipliers += multipliers
        return other

    def adopt(self, former: Costs, new: Costs) -> None:
        """Take the `new` costs' problem, and the data in which they differ from the `former`."""
        for name, rows in new.data.items():
            before = former.data[name]
            differs = [not np.array_equal(*pair) for pair in zip(before, rows, strict=True)]
            if rows.shape != before.shape or rows.dtype != before.dtype:
                self.data[name] = rows.copy()
            elif rows.shape == self.data[name].shape:
                self.data[name][differs] = rows[differs]
        self.aggregate = new.aggregate
        self._use(new.problem)

    def follow_world(self, keys: tuple[str, ...]) -> None:
        """Take these entries from the problem's `sense` at each call. With none, go by `data`."""
        self.world_keys = keys

    def set_entry(self, name: str, rows: Array) -> None:
        """Replace one entry of the data. Costs that shared it keep the old one."""
        self.data = {**self.data, name: rows}
        self.everyone = self.robot(EVERY)

    def sense(self, x: Array, keys: tuple[str, ...]) -> dict[str, Array]:
        """Return what the problem's simulated world gives at x, with a row for each agent."""
        found = self._call(self.problem.sense, x)
        try:
            if self.problem.vectorized:
                rows = {key: np.array(found[key], dtype=float) for key in keys}
            else:
                rows = {key: np.array([each[key] for each in found], dtype=float) for key in keys}
            return {key: each.reshape(self.data[key].shape) for key, each in rows.items()}
        except (LookupError, TypeError, ValueError) as error:
            owner = type(self.problem).__name__
            message = f"{owner}.sense must always give {', '.join(keys)}, each in one shape"
            raise UserCodeError(f"{message}: {error!r}") from error

    def _look(self, x: Array) -> None:
        for name, rows in self.sense(x, self.world_keys).items():
            self.set_entry(name, rows)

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
        if self.world_keys and type(self.problem).phi is not Problem.phi:
            self._look(x)
        if self._is_direct:
            return self.problem.phi(x, self.everyone)
        values = self._call(self.problem.phi, x)
        return np.asarray(values) if self.problem.vectorized else _padded(values)

    def gradients(self, x: Array, sigma: Array) -> tuple[Array, Array]:
        """Return ∇₁fᵢ, shaped as x, and ∇₂fᵢ, (n, d), with each agent at its own row of sigma."""
        if self.world_keys:
            self._look(x)
        by_state, by_aggregate = self._own_gradients(x, sigma)
        if self.aggregate is None:
            return by_state, by_aggregate
        push = np.einsum("ik,ikd->id", self.pressures(sigma), self.margins(sigma).normals)
        return by_state, by_aggregate + push

    def margins(self, sigma: Array) -> Margins:
        """Return the aggregate's constraints at each agent's row of sigma."""
        assert self.aggregate is not None
        asked = sigma.tobytes(), self.clock.now, self.clock.is_stopped
        if self._margins is None or self._margins[0] != asked:
            own = None
            if self.aggregate.has_own:
                own = self._own_constraints(sigma), derivative(self._own_constraints, sigma)
            self._margins = asked, self.aggregate.margins(sigma, own)
        return self._margins[1]

    def pressures(self, sigma: Array) -> Array:
        """Return p = max(0, λ + ρ c), (n, k)."""
        assert self.aggregate is not None
        return self.aggregate.pressures(self.multipliers, self.margins(sigma))

    def complementarity(self, sigma: Array) -> float:
        """Return ‖p - λ‖/ρ: how far a constraint is exceeded, or slack under a multiplier."""
        if self.aggregate is None:
            return 0.0
        change = self.pressures(sigma) - self.multipliers
        return float(np.linalg.norm(change)) / self.aggregate.stiffness

    def _own_constraints(self, sigma: Array) -> Array:
        sizes = np.full(len(sigma), sigma.shape[1])
        values = self._call(self.problem.aggregate_constraints, sigma, sizes=sizes)
        return np.asarray(values, dtype=float).reshape(len(sigma), -1)

    def _own_gradients(self, x: Array, sigma: Array) -> tuple[Array, Array]:
        if self._is_direct:
            return self.problem.gradients(x, sigma, self.everyone)
        values = self._call(self.problem.gradients, x, sigma)
        if self.problem.vectorized:
            return np.asarray(values[0]), np.asarray(values[1])
        by_state, by_aggregate = zip(*values, strict=True)
        return _padded(by_state, x.shape[1]), _padded(by_aggregate)

    def pull_back(self, x: Array, r: Array) -> Array:
        """Return ∇φᵢ(xᵢ) rᵢ, shaped as x."""
        if self.world_keys and type(self.problem).phi is not Problem.phi:
            self._look(x)
        if self._is_direct:
            return self.problem._pull_back(x, r, self.everyone)
        values = self._call(self.problem._pull_back, x, r)
        return values if self.problem.vectorized else _padded(values, x.shape[1])

    def cost(self, x: Array, sigma: Array) -> Array:
        """Return fᵢ, (n,). Only for a problem that `has_cost`."""
        if self.world_keys:
            self._look(x)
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


def _padded(rows: Any, width: int | None = None) -> Array:
    result = np.zeros((len(rows), np.size(rows[0]) if width is None else width))
    for target, row in zip(result, rows, strict=True):
        target[: np.size(row)] = row
    return result
