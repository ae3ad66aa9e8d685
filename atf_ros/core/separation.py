"""The least distance between two robots."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from atf_ros.core.arrays import Array, Indices

#: Up to this many robots, trying every pair is quicker than building a tree.
SMALL_TEAM = 32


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
    from scipy.spatial import cKDTree

    return min(
        float(cKDTree(points, balanced_tree=False).query(points, k=2)[0][:, 1].min())
        for points in positions.reshape(-1, count, 2)
    )


@cache
def _pairs(count: int) -> tuple[Indices, ...]:
    return np.triu_indices(count, 1)
