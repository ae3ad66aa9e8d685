"""Links by radio range, which form and break as robots move."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask, row_norms
from atf_ros.core.graph import Graph

#: A link lasts to this many times the radius, as hysteresis against noise at the edge.
KEPT_WITHIN = 1.1


class Radio(NamedTuple):
    """Robots become neighbours within `radius`, in m."""

    radius: float

    @property
    def reach(self) -> float:
        """The distance at which a link breaks, in m."""
        return KEPT_WITHIN * self.radius

    def joins(self, distance: Array, was_joined: Mask) -> Mask:
        """Return whether robots this far apart are neighbours."""
        return distance <= np.where(was_joined, self.reach, self.radius)

    def graph(self, positions: Array, former: Graph) -> Graph:
        """Return the links among positions (N, 2): `former` itself if none has changed."""
        from scipy.spatial import cKDTree

        if not np.abs(positions).max() < 1e100:
            return former
        tree = cKDTree(positions, balanced_tree=False)
        first, second = tree.query_pairs(self.reach, output_type="ndarray").T
        was_joined = former.find(first, second) >= 0
        joined = self.joins(row_norms(positions[first] - positions[second]), was_joined)
        if 2 * np.count_nonzero(joined) == len(former.source) and (joined == was_joined).all():
            return former
        first, second = first[joined], second[joined]
        degree = np.bincount(np.append(first, second), minlength=former.size)
        weight = link_weight(degree[first], degree[second])
        return Graph.two_way(former.size, first, second, weight)


def link_weight(degree: Indices | int, other_degree: Indices) -> Array:
    """Return Metropolis weights, 1/(1 + the larger degree), whose sum at a robot is below 1."""
    return 1.0 / (1.0 + np.maximum(degree, other_degree))
