"""Which entries of the states and inputs of the user's own plants are places."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask
from atf_ros.exceptions import UserCodeError
from atf_ros.robots.plant import POSITION_SIZES, Plants
from atf_ros.scenario.model import Scenario


class Geometry(NamedTuple):
    """A state begins with the position. In a team that flies, one of two coordinates has z = 0."""

    position_sizes: Indices  # 2 or 3; all 0 in a team that has no positions
    has_reference: Mask  # whether the input begins with the position at which the plant settles
    turns: Mask  # whether the state goes x, y, heading

    @property
    def dimensions(self) -> int:
        """k: 2 or 3, or 0."""
        return int(self.position_sizes.max())

    def positions(self, x: Array) -> Array:
        """Return the positions (..., N, k) in states (..., N, n)."""
        in_use = np.arange(self.dimensions) < self.position_sizes[:, None]
        wide = np.zeros((*x.shape[:-1], self.dimensions))
        wide[..., : x.shape[-1]] = x[..., : self.dimensions]
        return np.where(in_use, wide, 0.0)

    def references(self, u: Array) -> Array:
        """Return the positions (..., N, k) that inputs (..., N, m) are, or NaN."""
        return np.where(self.has_reference[:, None], self.positions(u), np.nan)

    def headings(self, x: Array) -> Array:
        """Return the headings (..., N) in states (..., N, n), or 0."""
        return np.where(self.turns, x[..., 2], 0.0) if self.turns.any() else np.zeros(x.shape[:-1])

    def intruders(self, targets: Array | None) -> Array | None:
        """Return intruders (..., N, k), or None if the problem means something else by that."""
        if targets is None or targets.ndim < 2 or not 2 <= targets.shape[-1] <= self.dimensions:
            return None
        below = np.zeros((*targets.shape[:-1], self.dimensions - targets.shape[-1]))
        return np.concatenate((targets, below), axis=-1)


def geometry_of(scenario: Scenario) -> Geometry | None:
    """Go by a plant's `position_size`, or else by the intruders, or else by the input.

    Robots need none, since their state is their position.
    """
    if (plants := scenario.plants) is None:
        return None
    targets, followed = scenario.costs.targets, _followed(plants, scenario.reference)
    guesses = followed
    if targets is not None and targets.ndim == 2:
        guesses = np.full(scenario.size, targets.shape[1])
    declared = (plant.position_size for plant in plants.plants)
    sizes = np.array(
        [guess if n is None else n for n, guess in zip(declared, guesses, strict=True)]
    )
    sizes = usable_sizes(sizes, plants.state_sizes)
    turns = (sizes == 2) & plants.free[:, 2:3].any(axis=1)
    return Geometry(sizes, (sizes > 0) & (followed >= sizes), turns)


def usable_sizes(sizes: Indices, state_sizes: Indices) -> Indices:
    """Return these sizes of positions, or zeros unless every plant can be drawn with them."""
    return sizes * (np.isin(sizes, POSITION_SIZES) & (sizes <= state_sizes)).all()


def _followed(plants: Plants, start: Array) -> Indices:
    """How many leading entries h(u) has in common with u."""
    # Off the start, since any linear h agrees with u = 0.
    u = start + np.linspace(0.01, 0.02, start.shape[1])
    with np.errstate(all="ignore"), suppress(UserCodeError):
        x = plants.steady_state(u)
        width = min(x.shape[1], u.shape[1])
        same = np.isclose(x[:, :width], u[:, :width], rtol=1e-12, atol=1e-9)
        return np.minimum(same.cumprod(axis=1).sum(axis=1), plants.input_sizes)
    return np.zeros(len(u), dtype=int)
