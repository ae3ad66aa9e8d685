"""Bounds on the inputs, and the projection onto them together with another convex set."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Indices

_MAX_ITERATIONS = 2000
#: Two projections agree once they differ by this share of the point's size.
_TOLERANCE = 1e-13


class Bounds(NamedTuple):
    """lower ≤ u ≤ upper, each (n, input size), and infinite where there is no bound."""

    lower: Array
    upper: Array

    def select(self, agents: Indices) -> Bounds:
        """Return the bounds of some of these agents."""
        return Bounds(self.lower[agents], self.upper[agents])

    def clip(self, u: Array) -> Array:
        """Return the nearest inputs within the bounds."""
        return np.minimum(np.maximum(u, self.lower), self.upper)

    def nearest_within(self, project: Callable[[Array], Array], u: Array) -> Array:
        """Return the nearest inputs that are also in the set of `project`, by Dykstra's method.

        One projection after the other would end in both sets, but not at the nearest point.
        """
        tolerance = _TOLERANCE * (1.0 + np.abs(u).max())
        inside, beyond_set, beyond_bounds = u, np.zeros_like(u), np.zeros_like(u)
        for _ in range(_MAX_ITERATIONS):
            in_set = project(inside + beyond_set)
            beyond_set += inside - in_set
            inside = self.clip(in_set + beyond_bounds)
            beyond_bounds += in_set - inside
            if not np.abs(in_set - inside).max() > tolerance:
                break
        return inside
