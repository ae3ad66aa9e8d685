"""The weighted communication graph."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from atf_ros.core.arrays import Array, Indices, Mask

#: The most one-way links that a team may have. A two-way edge is two.
MOST_LINKS = 10_000_000


class Graph:
    """One-way links `source` → `target` with weights a_ij > 0, where i receives from j.

    Links are sorted by target, then source. A two-way link is two of them.
    """

    def __init__(self, size: int, source: ArrayLike, target: ArrayLike, weight: ArrayLike) -> None:
        sources, targets = np.asarray(source, dtype=np.int64), np.asarray(target, dtype=np.int64)
        order = np.lexsort((sources, targets))
        self.size = size
        self.source: Indices = sources[order]
        self.target: Indices = targets[order]
        self.weight: Array = np.broadcast_to(np.asarray(weight, float), order.shape)[order]

    @classmethod
    def two_way(cls, size: int, first: ArrayLike, second: ArrayLike, weight: ArrayLike) -> Graph:
        """Link each pair in both directions, with the same weight."""
        weights = np.broadcast_to(np.asarray(weight, dtype=float), np.shape(first))
        return cls(size, np.append(first, second), np.append(second, first), np.tile(weights, 2))

    @cached_property
    def in_degree(self) -> Array:
        """Σⱼ a_ij for each i."""
        return np.bincount(self.target, self.weight, self.size)

    @cached_property
    def out_degree(self) -> Array:
        """Σⱼ a_ji for each i."""
        return np.bincount(self.source, self.weight, self.size)

    @cached_property
    def reverse(self) -> Indices:
        """The index of each link's opposite, or -1 where it has none."""
        return self.find(self.target, self.source)

    @cached_property
    def is_symmetric(self) -> bool:
        """Whether every link is two-way with equal weights."""
        return bool((self.reverse >= 0).all() and (self.weight[self.reverse] == self.weight).all())

    def find(self, source: ArrayLike, target: ArrayLike) -> Indices:
        """Return the index of each link source → target, or -1 where there is none."""
        wanted = np.asarray(target) * self.size + np.asarray(source)
        keys = np.append(self.target * self.size + self.source, self.size**2)
        found = np.searchsorted(keys, wanted)
        return np.where(keys[found] == wanted, found, -1)

    def links_into(self, agent: int) -> Indices:
        """Return the indices of the links on which `agent` receives."""
        return np.arange(*np.searchsorted(self.target, [agent, agent + 1]))

    def unbalanced(self) -> Indices:
        """Return the agents whose in-degree and out-degree differ."""
        return np.flatnonzero(~np.isclose(self.in_degree, self.out_degree, rtol=1e-12, atol=0))

    def adjacency(self, usable: Mask | None = None) -> Any:
        """Return the sparse matrix of the a_ij, over the usable links."""
        from scipy.sparse import csr_matrix

        keep = slice(None) if usable is None else usable
        entries = (self.weight[keep], (self.target[keep], self.source[keep]))
        return csr_matrix(entries, shape=(self.size, self.size))

    def parts(self, usable: Mask | None = None) -> Indices:
        """Label each agent with its strongly connected component, over the usable links."""
        from scipy.sparse.csgraph import connected_components

        return connected_components(self.adjacency(usable), connection="strong")[1]

    def is_strongly_connected(self) -> bool:
        """Whether messages can travel from every agent to every other."""
        return not self.parts().any()
