"""How far a team is from the nearest stationary point, in the state's own units.

Free coordinates do not count.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, row_norms
from atf_ros.core.costs import Costs
from atf_ros.robots.plant import Plants
from atf_ros.tuning.multipliers import make_search

#: A measurement is trusted until the run is this many times as old.
_MAX_AGE_RATIO = 1.5


class _Measurement(NamedTuple):
    time: float
    x: Array
    distance: float
    is_stationary: bool  # whether the search ended at a stationary point
    relinearised: bool  # whether it took new second derivatives, as a verdict needs


class DistanceToOptimum:
    """Measures the worst robot of one set of agents. Call `forget` when their problem changes."""

    def __init__(
        self, costs: Costs, plants: Plants | None, curvature: float, resolution: float
    ) -> None:
        self._plants = plants
        self.search = make_search(costs, plants, curvature, resolution)
        self._last: _Measurement | None = None

    def forget(self) -> None:
        """Drop the last measurement."""
        self._last = None

    def distance(self, time: float, x: Array, u: Array) -> float:
        """Return maxᵢ ‖xᵢ - hᵢ(uᵢ*)‖, or NaN where the cost is not finite or nothing is allowed."""
        return self._measure(time, self._pinned(x), u, relinearise=False).distance

    def at_least(self, x: Array) -> float:
        """Return a lower bound on the distance. It is infinite if the last search failed."""
        if (last := self._last) is None or not last.is_stationary:
            return math.inf
        return last.distance - float(row_norms(self._pinned(x) - last.x).max())

    def is_within(self, limit: float, time: float, x: Array, u: Array, relinearise: bool) -> bool:
        """Whether the distance is below `limit`. It is measured again only if that is in doubt."""
        last, x = self._last, self._pinned(x)
        if (
            last is not None
            and last.relinearised
            and not relinearise
            and time <= _MAX_AGE_RATIO * last.time
        ):
            # The distance changes by no more than the robots move.
            moved = float(row_norms(x - last.x).max())
            if last.is_stationary and last.distance + moved < limit:
                return True
            if not last.is_stationary or 0.9 * last.distance - moved > limit:
                return False
        last = self._measure(time, x, u, relinearise=True)
        return last.is_stationary and last.distance < limit

    def _pinned(self, x: Array) -> Array:
        return x if self._plants is None else self._plants.pinned(x)

    def _measure(self, time: float, x: Array, u: Array, relinearise: bool) -> _Measurement:
        last = self._last
        if (
            last is not None
            and last.time == time
            and last.relinearised >= relinearise
            and (last.x == x).all()
        ):
            return last
        distance, found = math.nan, None
        if np.isfinite(x).all() and np.isfinite(u).all():
            found = self.search.nearest(x if self._plants is None else u, relinearise)
        if found is not None:
            there = found.u if self._plants is None else self._plants.steady_state(found.u)
            distance = max(float(row_norms(x - there).max()), found.uncertainty)
        is_stationary = found is not None and found.is_stationary
        self._last = _Measurement(time, x.copy(), distance, is_stationary, relinearise)
        return self._last
