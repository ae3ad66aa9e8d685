"""Links by radio range, which form and break as robots move."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask, row_norms
from atf_ros.core.graph import MOST_LINKS, Graph
from atf_ros.exceptions import InputError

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
        self.refuse_too_many_links(positions, tree)
        first, second = tree.query_pairs(self.reach, output_type="ndarray").T
        was_joined = former.find(first, second) >= 0
        joined = self.joins(row_norms(positions[first] - positions[second]), was_joined)
        if 2 * np.count_nonzero(joined) == len(former.source) and (joined == was_joined).all():
            return former
        first, second = first[joined], second[joined]
        degree = np.bincount(np.append(first, second), minlength=former.size)
        weight = link_weight(degree[first], degree[second])
        return Graph.two_way(former.size, first, second, weight)

    def refuse_too_many_links(self, positions: Array, tree: Any = None) -> None:
        """Estimate the links from a sample, before they can fill the memory."""
        from scipy.spatial import cKDTree

        if len(positions) ** 2 <= MOST_LINKS:
            return
        tree = tree or cKDTree(positions, balanced_tree=False)
        sample = positions[:: len(positions) // 200]
        neighbours = tree.query_ball_point(sample, self.radius, return_length=True).mean() - 1.0
        if (links := len(positions) * neighbours) > MOST_LINKS:
            raise InputError(
                f"the robots are so close together that a graph.radius of {self.radius:g} m gives "
                f"about {links:,.0f} one-way links, over the limit of {MOST_LINKS:,}; "
                "make it smaller"
            )


def link_weight(degree: Indices | int, other_degree: Indices) -> Array:
    """Return Metropolis weights, 1/(1 + the larger degree), whose sum at a robot is below 1."""
    return 1.0 / (1.0 + np.maximum(degree, other_degree))
