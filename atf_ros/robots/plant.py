"""The user's own plants: any stable x' = p(x, u)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from typing import Any

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask
from atf_ros.core.differences import derivative
from atf_ros.exceptions import UserCodeError

#: A position is in the plane, or in space.
POSITION_SIZES = 2, 3
#: Beyond an input of this size, NaN comes of an overflow, and the run has diverged.
_LARGEST_INPUT = 1e9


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
        """Return h(u), (n,), with NaN for a free coordinate: one that settles anywhere."""
        raise NotImplementedError(f"{type(self).__name__} must define steady_state")

    def steady_state_jacobian(self, u: Array) -> Array:
        """Return ∂h/∂u, (n, m). The default differentiates `steady_state` numerically."""
        return derivative(self.steady_state, u)


class Plants:
    """The plants of n agents, over arrays padded with zeros to the longest state and input.

    Nothing may depend on a `free` coordinate, so its value at the start stands in for it in h(u).
    """

    def __init__(self, plants: Sequence[Plant], state_sizes: Indices, input_sizes: Indices) -> None:
        self.plants = tuple(plants)
        self.state_sizes = state_sizes
        self.input_sizes = input_sizes
        self.free: Mask = np.zeros((len(plants), int(state_sizes.max())), dtype=bool)
        self._start: Array = np.zeros(self.free.shape)

    def select(self, agents: Indices) -> Plants:
        """Return the plants of some of these agents, with the same padding."""
        chosen = [self.plants[agent] for agent in agents]
        plants = Plants(chosen, self.state_sizes[agents], self.input_sizes[agents])
        plants.free, plants._start = self.free[agents], self._start[agents]
        return plants

    def with_free_coordinates(self, start: Array, u: Array) -> Plants:
        """Return these plants, with the coordinates free in which h(u) is NaN."""
        plants = copy(self)
        with np.errstate(all="ignore"):
            plants.free, plants._start = np.isnan(self._as_given(u)), start
        return plants

    def pinned(self, x: Array) -> Array:
        """Return states with their free coordinates as at the start, so that those never move."""
        return np.where(self.free, self._start, x)

    def dynamics(self, x: Array, u: Array) -> Array:
        """Return p(x, u), shaped as x."""
        x, u = x.copy(), u.copy()  # The user's code may write to its arguments.
        return self._each(lambda plant, i, n, m: plant.dynamics(x[i, :n], u[i, :m]), x.shape[1])

    def steady_state(self, u: Array, x: Array | None = None) -> Array:
        """Return h(u), (n, state size). Given states x, its free coordinates are theirs."""
        return np.where(self.free, self._start if x is None else x, self._as_given(u))

    def jacobian(self, agent: int, u: Array) -> Array:
        """Return one agent's ∂h/∂u, unpadded, with zeros in the rows of free coordinates."""
        given = np.array(self.plants[agent].steady_state_jacobian(u.copy()), dtype=float)
        given[self.free[agent, : len(given)]] = 0.0
        return given

    def pull_back(self, u: Array, gradient: Array) -> Array:
        """Return ∇h(u) times a gradient by the state, shaped as u."""
        return self._each(
            lambda _, i, n, m: gradient[i, :n] @ self.jacobian(i, u[i, :m]), u.shape[1]
        )

    def describe_stray_nan(self, u: Array, where_free: bool = False) -> str:
        """Describe a NaN in h(u) that is not free, or a number `where_free`. Empty if none."""
        with np.errstate(all="ignore"), suppress(UserCodeError):
            stray = (np.isnan(self._as_given(u)) != self.free) & (self.free == where_free)
            stray &= np.abs(u).max(axis=1, keepdims=True) < _LARGEST_INPUT
            for agent, axis in np.argwhere(stray)[:1]:
                plant = self.plants[agent]
                code = getattr(plant.steady_state, "__code__", None)
                at = ", ".join(f"{value:.4g}" for value in u[agent, : self.input_sizes[agent]])
                here, there = f"at u = [{at}]", "at the start"
                here, there = (there, here) if where_free else (here, there)
                return (
                    f"{f'{code.co_filename}:{code.co_firstlineno}: ' if code else ''}"
                    f"{type(plant).__name__}.steady_state gives NaN for x[{axis}] {here}, but a "
                    f"number {there}. A free coordinate is NaN for every u; for any other, guard "
                    "the formula, or keep u within plant.bounds."
                )
        return ""

    def require_steady_state(self, u: Array) -> None:
        """Refuse plants that have none at these inputs."""
        if mistake := self.describe_stray_nan(u):
            raise UserCodeError(mistake)

    def _as_given(self, u: Array) -> Array:
        u = u.copy()
        return self._each(lambda plant, i, n, m: plant.steady_state(u[i, :m]), self.free.shape[1])

    def _each(self, evaluate: Callable[[Plant, int, int, int], Any], width: int) -> Array:
        result = np.zeros((len(self.plants), width))
        for i, plant in enumerate(self.plants):
            try:
                row = evaluate(plant, i, self.state_sizes[i], self.input_sizes[i])
                result[i, : np.size(row)] = row
            except Exception as error:
                raise UserCodeError.caused_by(error, type(plant).__name__) from error
        return result
