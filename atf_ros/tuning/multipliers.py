"""Finds the stationary point under the aggregate's constraints, by the method of multipliers."""

from __future__ import annotations

import math

import numpy as np

from atf_ros.core.arrays import Array, Indices, row_norms
from atf_ros.core.costs import Costs
from atf_ros.robots.plant import Plants
from atf_ros.tuning.stationary import SearchResult, StationarySearch

#: The penalty starts at the first of these times L. It is raised, up to the second, while slow.
_STIFFNESS = 10.0, 1e6
_MOST_ROUNDS = 25
#: The search ends once a round moves the point by this share of the distance travelled.
_PRECISION = 0.005


class MultiplierSearch:
    """Stands in for `StationarySearch`. Its `costs` end with the multipliers that it found."""

    def __init__(
        self, costs: Costs, plants: Plants | None, curvature: float, resolution: float
    ) -> None:
        self._given, self._plants = costs, plants
        self._curvature, self._resolution = curvature, resolution
        self.costs = costs
        #: The constraints that the last search could not meet.
        self.unmet: Indices = np.zeros(0, dtype=int)

    def nearest(self, start: Array, relinearise: bool = True) -> SearchResult | None:
        """Search from inputs (N, m), and from the mean of the agents' own multipliers."""
        stiffness, most = (ratio * self._curvature for ratio in _STIFFNESS)
        multipliers, u, former = self._given.multipliers.mean(axis=0), start, math.inf
        self.unmet = self.unmet[:0]
        for count in range(_MOST_ROUNDS):
            self.costs = costs = self._given.with_penalty(stiffness, multipliers)
            found = StationarySearch(
                costs, self._plants, self._curvature, self._resolution
            ).nearest(u)
            if found is None:
                return None
            x = found.u if self._plants is None else self._plants.steady_state(found.u)
            sigma = np.tile(costs.phi(x).mean(axis=0), (len(x), 1))
            change = (costs.pressures(sigma)[0] - multipliers) / stiffness
            multipliers, gap = multipliers + stiffness * change, float(np.abs(change).max())
            moved, u = float(row_norms(found.u - u).max()), found.u
            floor = max(4.0 * found.uncertainty, 1e-13 * (1.0 + float(np.abs(u).max())))
            enough = max(_PRECISION * float(row_norms(u - start).max()), floor)
            if (
                found.is_stationary
                and gap <= min(enough, 1e-3)
                and ((count and moved <= enough) or gap <= floor)
            ):
                self.costs = self._given.with_penalty(stiffness, multipliers)
                return found
            if gap > 0.9 * former and stiffness >= most:
                self.unmet = np.flatnonzero(change > 0.1 * gap)
                return None
            if gap > 0.25 * former:
                stiffness = min(10.0 * stiffness, most)
            former = gap
        return SearchResult(u, False, 0.0)


def make_search(
    costs: Costs, plants: Plants | None, curvature: float, resolution: float
) -> StationarySearch | MultiplierSearch:
    """Return the search that these costs need."""
    kind = StationarySearch if costs.aggregate is None else MultiplierSearch
    return kind(costs, plants, curvature, resolution)
