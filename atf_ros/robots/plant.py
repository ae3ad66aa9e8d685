"""The user's own plants: any stable x' = p(x, u)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask
from atf_ros.core.differences import derivative
from atf_ros.exceptions import UserCodeError

#: A position is in the plane, or in space.
POSITION_SIZES = 2, 3


class Plant:
    """One agent's dynamics x' = p(x, u), which settle at x = h(u) for any constant u.

    The `parameters` of a scenario's `plant` are the constructor's keyword arguments.
    """

    #: How many leading entries of the state are drawn as the position: 2, 3, or 0 for none. By
    #: default it is as many as an intruder has, or else as h(u) has in common with u.
    position_size: int | None = None

    def dynamics(self, x: Array, u: Array) -> Array:
        """Return p(x, u), (n,), for a state (n,) and an input (m,)."""
        raise NotImplementedError(f"{type(self).__name__} must define dynamics")

    def steady_state(self, u: Array) -> Array:
        """Return h(u), (n,)."""
        raise NotImplementedError(f"{type(self).__name__} must define steady_state")

    def steady_state_jacobian(self, u: Array) -> Array:
        """Return ∂h/∂u, (n, m). The default differentiates `steady_state` numerically."""
        return derivative(self.steady_state, u)


class Plants:
    """The plants of n agents, over arrays padded with zeros to the longest state and input."""

    def __init__(self, plants: Sequence[Plant], state_sizes: Indices, input_sizes: Indices) -> None:
        self.plants = tuple(plants)
        self.state_sizes = state_sizes
        self.input_sizes = input_sizes
        self._state_width = int(state_sizes.max())
        self.free: Mask = np.zeros((len(plants), self._state_width), dtype=bool)

    def select(self, agents: Indices) -> Plants:
        """Return the plants of some of these agents, with the same padding."""
        chosen = [self.plants[agent] for agent in agents]
        plants = Plants(chosen, self.state_sizes[agents], self.input_sizes[agents])
        plants._state_width = self._state_width
        return plants

    def dynamics(self, x: Array, u: Array) -> Array:
        """Return p(x, u), shaped as x."""
        x, u = x.copy(), u.copy()  # The user's code may write to its arguments.
        return self._each(lambda plant, i, n, m: plant.dynamics(x[i, :n], u[i, :m]), x.shape[1])

    def steady_state(self, u: Array) -> Array:
        """Return h(u), (n, state size)."""
        u = u.copy()
        return self._each(lambda plant, i, n, m: plant.steady_state(u[i, :m]), self._state_width)

    def pull_back(self, u: Array, gradient: Array) -> Array:
        """Return ∇h(u) times a gradient by the state, shaped as u."""
        u = u.copy()
        return self._each(
            lambda plant, i, n, m: gradient[i, :n] @ plant.steady_state_jacobian(u[i, :m]),
            u.shape[1],
        )

    def _each(self, evaluate: Callable[[Plant, int, int, int], Any], width: int) -> Array:
        result = np.zeros((len(self.plants), width))
        for i, plant in enumerate(self.plants):
            try:
                row = evaluate(plant, i, self.state_sizes[i], self.input_sizes[i])
                result[i, : np.size(row)] = row
            except Exception as error:
                raise UserCodeError.caused_by(error, type(plant).__name__) from error
        return result
