"""The `agent` that a law is given. docs/api.md describes it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.core.laws.layout import key_number

if TYPE_CHECKING:
    from atf_ros.core.laws.law_agents import LawAgents

#: Robots drop a message that holds a larger number.
_LARGEST = 1e90


class Agent:
    """All that one agent may know and do. The arrays that it hands out are the law's to keep."""

    __slots__ = ("_group", "_name", "_rng", "_row", "_u", "_x")

    def __init__(self, group: LawAgents, row: int, name: str, rng: np.random.Generator) -> None:
        self._group, self._row, self._name, self._rng = group, row, name, rng
        self._x = self._u = np.zeros(0)

    @property
    def name(self) -> str:
        """This robot's name."""
        return self._name

    @property
    def time(self) -> float:
        """The seconds since the team was released."""
        return self._group.costs.clock.now

    @property
    def rng(self) -> np.random.Generator:
        """Random numbers from the scenario's seed and this robot's name."""
        return self._rng

    @property
    def x(self) -> Array:
        """The measured state, (n,)."""
        return self._x

    @property
    def u(self) -> Array:
        """The input, (m,): for a robot, the point that it steers to."""
        return self._u

    @u.setter
    def u(self, value: Any) -> None:
        u = _finite(value, "agent.u")
        if u.shape != self._u.shape:
            raise ValueError(f"agent.u has shape {self._u.shape}, and was given {u.shape}")
        self._u = u

    @property
    def neighbours(self) -> list[Neighbour]:
        """Those that have been heard, and are not lost."""
        return self._group.neighbours_of(self._row)

    def cost(self, sigma: Any) -> float:
        """Return f(x, σ)."""
        return self._group.local.cost(self._row, self._aggregate(sigma))

    def gradients(self, sigma: Any) -> tuple[Array, Array]:
        """Return ∇₁f (n,) and ∇₂f (d,), at x and σ."""
        return self._group.local.gradients(self._row, self._aggregate(sigma))

    def phi(self) -> Array:
        """Return φ(x), (d,)."""
        return self._group.local.phi(self._row)

    def phi_jacobian(self) -> Array:
        """Return ∂φ/∂x at x, (d, n)."""
        return self._group.local.phi_jacobian(self._row)

    def steady_state_jacobian(self) -> Array:
        """Return ∂h/∂u at u, (n, m). It is the identity for a robot."""
        return self._group.steady_state_jacobian(self._row, self._u)

    def average(self, key: str, value: Any) -> Any:
        """Return this agent's estimate of the team's mean of `value`."""
        return self._group.average(self._row, key, _finite(value, key))

    def send(self, key: str, value: Any) -> None:
        """Put a value in this tick's message, and in later ones until it is sent again."""
        self._group.send(self._row, key, _finite(value, key))

    def record(self, key: str, value: Any) -> None:
        """Keep a value for the trace and for `Result.signals`."""
        self._group.record(self._row, key, _numbers(value, key))

    def _aggregate(self, sigma: Any) -> Array:
        sigma = np.array(sigma, dtype=float)
        if sigma.shape != (size := self._group.aggregate_size,):
            raise ValueError(f"sigma must have shape {(size,)}, not {sigma.shape}")
        return sigma


class Neighbour:
    """A `name`, the link's `weight`, the `age` of its last message in s, and its values by key."""

    __slots__ = ("_entries", "_values", "age", "name", "weight")

    def __init__(self, name: str, weight: float, age: float, entries: Any, values: Array) -> None:
        self.name, self.weight, self.age = name, weight, age
        self._entries, self._values = entries, values

    def __contains__(self, key: str) -> bool:
        return self.get(key) is not None

    def __getitem__(self, key: str) -> Any:
        if (value := self.get(key)) is None:
            raise LookupError(f"{self.name} has not sent {key!r} yet; ask `{key!r} in neighbour`")
        return value

    def get(self, key: str, default: Any = None) -> Any:
        """Return the newest value under `key`, or `default` if none has come."""
        entry, values = self._entries.get(key_number(key)), self._values
        if entry is None or -entry.flag > len(values) or not values[entry.flag]:
            return default
        return shaped(values[entry.columns].copy(), entry.shape)


def shaped(numbers: Array, shape: tuple[int, ...]) -> Any:
    """Return a row of numbers in its shape, and a single number as a float."""
    return numbers if len(shape) == 1 else numbers.reshape(shape) if shape else float(numbers[0])


def _numbers(value: Any, what: str) -> Array:
    array = np.array(value)
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{what} must be real numbers, not {type(value).__name__}")
    return array.astype(float, copy=False)


def _finite(value: Any, what: str) -> Array:
    array = _numbers(value, what)
    if not math.hypot(*array.ravel().tolist()) < _LARGEST:
        raise ValueError(f"{what} is not finite")
    return array
