"""The problem as one agent may ask it: at that agent's measured state, and nowhere else."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.core.costs import Costs
from atf_ros.core.problem import is_pure


class LocalCosts:
    """Answers for one row at a time.

    A shipped problem has no side effects, and costs no more for all rows than for one. So it is
    asked once a tick, and its gradients at the σ that each agent is `likely` to give.
    """

    def __init__(self, costs: Costs, likely: Callable[[Array], Array | None]) -> None:
        """`likely` turns every φᵢ(xᵢ), (n, d), into the agents' estimates of σ, if any."""
        self._costs, self._likely = costs, likely
        self._sizes: list[int] = costs.state_sizes.tolist()
        self._is_batched = is_pure(costs.problem) and len(self._sizes) > 1
        self.move_to(np.zeros((0, 0)))

    def move_to(self, x: Array) -> None:
        """Take this tick's measured states."""
        self._x, self._problem = x, self._costs.problem
        self._phi: Array | None = None
        self._jacobian: Array | None = None
        self._guess: list[list[float]] | None = None

    def phi(self, row: int) -> Array:
        """Return φ(x), (d,)."""
        if not self._is_batched:
            return np.array(self._ask(self._problem.phi, row), dtype=float)
        return self._every_phi()[row].copy()

    def phi_jacobian(self, row: int) -> Array:
        """Return ∂φ/∂x, (d, n)."""
        size = self._sizes[row]
        if not self._is_batched:
            return np.array(self._ask(self._problem.phi_jacobian, row), dtype=float)[:, :size]
        if self._jacobian is None:
            self._jacobian = self._problem.phi_jacobian(self._x, self._costs.everyone)
        return self._jacobian[row, :, :size].copy()

    def cost(self, row: int, sigma: Array) -> float:
        """Return f(x, σ)."""
        return float(self._ask(self._problem.cost, row, sigma))

    def gradients(self, row: int, sigma: Array) -> tuple[Array, Array]:
        """Return ∇₁f (n,) and ∇₂f (d,)."""
        size = self._sizes[row]
        if self._is_batched:
            if self._guess is None:
                guess = self._likely(self._every_phi())
                self._guess = [] if guess is None else guess.tolist()
                if guess is not None:
                    self._gradients = self._costs.gradients(self._x, guess)
            if self._guess and self._guess[row] == sigma.tolist():
                return self._gradients[0][row, :size].copy(), self._gradients[1][row].copy()
        if self._problem.vectorized:
            pair = self._problem.gradients(*self._batch_of_one(row, sigma))
            return np.array(pair[0][0], dtype=float)[:size], np.array(pair[1][0], dtype=float)
        pair = self._ask(self._problem.gradients, row, sigma)
        return np.array(pair[0], dtype=float), np.array(pair[1], dtype=float)

    def _every_phi(self) -> Array:
        if self._phi is None:
            self._phi = self._costs.phi(self._x)
        return self._phi

    def _ask(self, method: Callable[..., Any], row: int, *sigma: Array) -> Any:
        if self._problem.vectorized:
            return method(*self._batch_of_one(row, *sigma))[0]
        return method(self._x[row, : self._sizes[row]].copy(), *sigma, self._costs.robot(row))

    def _batch_of_one(self, row: int, *sigma: Array) -> list[Any]:
        rows = slice(row, row + 1)
        return [self._x[rows].copy(), *[each[None] for each in sigma], self._costs.robot(rows)]
