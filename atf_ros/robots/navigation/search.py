"""Finds the cheapest way over a lattice, one tile at a time.

A tile takes about a millisecond, so a search over a warehouse can be spread between a
controller's ticks, and needs memory only for where it has been. Points are x + iy, in m.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from atf_ros.core.arrays import Array

#: The lattice's spacing, in m, and the steps along a tile's side. Tiles share their borders.
SPACING, STEPS = 0.04, 48
#: The cost of a place where the robot cannot be.
CLOSED = 1e12

_SIDE = STEPS + 1
_NODES = _SIDE * _SIDE
_UNREACHED = 1e9
#: Falling short costs as much as this much driving, and this much more for each metre, in m.
_SHORTFALL, _SHORTFALL_PER_METRE = 2000.0, 100.0
_HEURISTIC_WEIGHT = 1.2  # routes may be this much longer than the best
_LEAST_GAIN = 0.05  # m, for which a tile is searched again
_MOST_VISITS = 5000
_START = -1  # in place of a predecessor. Below it are the four sides that a way can come in by.
_SIDES: tuple[tuple[tuple[int, int], Any, Any], ...] = (
    ((1, 0), np.s_[-1, :], np.s_[0, :]),
    ((-1, 0), np.s_[0, :], np.s_[-1, :]),
    ((0, 1), np.s_[:, -1], np.s_[:, 0]),
    ((0, -1), np.s_[:, 0], np.s_[:, -1]),
)
_OFFSETS = SPACING * (np.arange(_SIDE)[:, None] + 1j * np.arange(_SIDE))

Key = tuple[int, int]


def lattice(key: Key) -> Array:
    """Return a tile's points, (x, y)."""
    return SPACING * STEPS * complex(*key) + _OFFSETS


@cache
def _edges() -> tuple[Array, Array, Array, Array]:
    """Return a tile's edges: tails, heads, lengths, and the layout of a graph with a source."""
    nodes = np.arange(_NODES)
    moves = np.array([(dx, dy) for dx in (-1, 0, 1) for dy in (-1, 0, 1) if dx or dy])
    x, y = nodes[:, None] // _SIDE + moves[:, 0], nodes[:, None] % _SIDE + moves[:, 1]
    inside = (x >= 0) & (x < _SIDE) & (y >= 0) & (y < _SIDE)
    tails, move = np.nonzero(inside)
    rows = np.cumsum([0, *inside.sum(axis=1), _NODES]).astype(np.int32)
    heads = np.append((x * _SIDE + y)[inside], nodes).astype(np.int32)
    return tails, heads, SPACING * np.hypot(*moves[move].T), rows


class _Tile:
    def __init__(self) -> None:
        self.spent: Array = np.full((_SIDE, _SIDE), _UNREACHED)
        self.came_from: Array = np.full((_SIDE, _SIDE), _START, dtype=np.int16)
        self.fresh: Array = np.zeros((_SIDE, _SIDE), dtype=bool)
        self.cost: Array | None = None


class Search:
    """A* by tiles, to the cheapest place where `distance_to_go` is zero, or else least.

    `cost_of` gives a tile's cost for each metre, at least 1. `distance_to_go` is the heuristic.
    `end_cost` is what it costs to end at each place, in m.
    """

    def __init__(
        self,
        start: complex,
        cost_of: Callable[[Key], Array],
        distance_to_go: Callable[[Array], Array],
        end_cost: Callable[[Array], Array] | None = None,
    ) -> None:
        self._cost_of, self._distance_to_go, self._end_cost = cost_of, distance_to_go, end_cost
        (tile_x, x), (tile_y, y) = (
            divmod(round(value / SPACING), STEPS) for value in (start.real, start.imag)
        )
        first = _Tile()
        first.spent[x, y], first.fresh[x, y] = 0.0, True
        self._tiles = {(tile_x, tile_y): first}
        self._queue = [(0.0, (tile_x, tile_y))]
        self._best = math.inf, (tile_x, tile_y), x * _SIDE + y
        self.visits = 0

    @property
    def is_done(self) -> bool:
        """Whether nothing better can be found."""
        return not self._queue or self._queue[0][0] >= self._best[0] or self.visits >= _MOST_VISITS

    def step(self) -> None:
        """Search the most promising tile."""
        key = heapq.heappop(self._queue)[1]
        tile = self._tiles[key]
        if not tile.fresh.any():
            return
        self.visits += 1
        if tile.cost is None:
            tile.cost = self._cost_of(key).astype(np.float32).ravel()
        _spread(tile, tile.cost)
        left = self._distance_to_go(lattice(key))
        score = tile.spent + (left > 0.0) * (_SHORTFALL + _SHORTFALL_PER_METRE * left)
        if self._end_cost is not None:
            score += self._end_cost(lattice(key))
        if (least := float(score.min())) < self._best[0]:
            self._best = least, key, int(score.argmin())
        for side, ((dx, dy), mine, theirs) in enumerate(_SIDES):
            if (spent := tile.spent[mine]).min() >= _UNREACHED:
                continue
            beyond = key[0] + dx, key[1] + dy
            neighbour = self._tiles.get(beyond) or self._tiles.setdefault(beyond, _Tile())
            if (better := spent < neighbour.spent[theirs] - _LEAST_GAIN).any():
                neighbour.spent[theirs][better] = spent[better]
                neighbour.came_from[theirs][better] = _START - 1 - side
                neighbour.fresh[theirs][better] = True
                promise = float((spent + _HEURISTIC_WEIGHT * left[mine])[better].min())
                heapq.heappush(self._queue, (promise, beyond))

    def route(self) -> Array:
        """Return the points of the best way found, from the start."""
        _, key, node = self._best
        points = []
        while True:
            x, y = divmod(node, _SIDE)
            before = int(self._tiles[key].came_from[x, y])
            if before >= _START:
                points.append(complex(STEPS * key[0] + x, STEPS * key[1] + y))
            if before == _START:
                return SPACING * np.array(points[::-1])
            if before < _START:
                dx, dy = _SIDES[_START - 1 - before][0]
                key, before = (key[0] - dx, key[1] - dy), node + STEPS * (dx * _SIDE + dy)
            node = before


def _spread(tile: _Tile, cost: Array) -> None:
    """Run Dijkstra's algorithm from the tile's fresh nodes, by a source joined to each."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    tails, heads, lengths, rows = _edges()
    entries = np.where(tile.fresh, tile.spent + 1.0, CLOSED).ravel()  # A weight must not be zero.
    weights = np.concatenate((lengths * cost[heads[: len(tails)]], entries))
    graph = csr_matrix((weights, heads, rows), shape=(_NODES + 1, _NODES + 1))
    spent, before = dijkstra(graph, indices=_NODES, return_predecessors=True, limit=_UNREACHED)
    spent, before = (found[:_NODES].reshape(_SIDE, _SIDE) for found in (spent - 1.0, before))
    better = (spent < tile.spent - 1e-9) & (before != _NODES)
    tile.spent[better], tile.came_from[better] = spent[better], before[better]
    tile.fresh[:] = False


def warm_up() -> None:
    """Do the imports and the tables that would otherwise stall a robot's first search."""
    import scipy.spatial  # noqa: F401

    Search(0j, lambda _: np.ones((_SIDE, _SIDE)), np.abs).step()
