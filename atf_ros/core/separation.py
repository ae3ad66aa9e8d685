"""The least distance between two robots."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from atf_ros.core.arrays import Array, Indices

#: Up to this many robots, trying every pair is quicker than sorting.
SMALL_TEAM = 32

_SWEEP_DIRECTION = np.array([math.cos(1.0), math.sin(1.0)])  # oblique to rows and columns
_MOST_PAIRS_A_ROBOT = 4


def least_separation(positions: Array) -> float:
    """Return the least distance between centres, in m, of (n, 2) or of (instants, n, 2).

    It is infinite for a single robot, and for positions that are not finite.
    """
    count = positions.shape[-2]
    if count < 2 or not np.isfinite(positions).all():
        return math.inf
    if count <= SMALL_TEAM:
        first, second = _pairs(count)
        gaps = positions.take(first, -2) - positions.take(second, -2)
        return float(np.hypot(gaps[..., 0], gaps[..., 1]).min())
    instants = np.ascontiguousarray(positions, dtype=float).reshape(-1, count, 2)
    return min(_closest_pair(points) for points in instants)


def _closest_pair(points: Array) -> float:
    """Sort along a line, then pair each robot with ever later ones while they could be closer."""
    along = points.dot(_SWEEP_DIRECTION)
    order = along.argsort()
    along = np.append(along[order], math.inf)
    places = points.take(order, 0).view(complex)[:, 0]
    least = np.abs(places[1:] - places[:-1]).min()
    first, apart, work = np.arange(len(points) - 1), 2, 0
    while work < _MOST_PAIRS_A_ROBOT * len(points):
        first = first[along[first + apart] - along[first] < least]
        if not len(first):
            return float(least)
        least = min(least, np.abs(places[first + apart] - places[first]).min())
        apart, work = apart + 1, work + len(first)
    # Evenly spread robots, as on a grid, would make the sweep quadratic.
    from scipy.spatial import cKDTree

    return float(cKDTree(points, balanced_tree=False).query(points, k=2)[0][:, 1].min())


@cache
def _pairs(count: int) -> tuple[Indices, ...]:
    return np.triu_indices(count, 1)
