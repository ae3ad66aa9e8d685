"""How much room one robot has at any place, and what it costs to drive there."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, as_complex, as_points
from atf_ros.robots.models import Workspace
from atf_ros.robots.navigation.search import CLOSED, SPACING, Key, lattice

#: A route keeps this gap, in m, where it can. With none, a metre costs this much more.
COMFORT, _CRAMPED_COST = 0.2, 3.0
#: What a metre through a teammate costs, which must then make way; and one out of a margin.
_TEAMMATE_COST, _ESCAPE_COST = 12.0, 20.0
_ESCAPE_RADIUS = 0.15  # m
#: Without a map, a search keeps this near, in m, to the robot, its goal and what it knows of.
_SEARCH_MARGIN = 3.0
_MOST_TILES_KEPT = 2000


class Teammate(NamedTuple):
    """A teammate at rest. The robot's centre must keep `reach` m from its `place`."""

    robot: int
    place: complex
    reach: float
    immovable: bool


class Clearance:
    """Gaps h, in m, outside the filter's margins, at points x + iy. None exceeds `COMFORT`."""

    def __init__(
        self, workspace: Workspace, reach: float, seen: Array, kept: dict[Key, Array]
    ) -> None:
        """Take the robot's radius plus its margin, the lidar's steady returns, and a store for the
        map's tiles.
        """
        self._workspace, self._seen, self._kept = workspace, seen, kept
        self._reach = reach
        self._discs = as_complex(workspace.obstacles[:, :2])

    def to_outlines(self, points: Array) -> Array:
        """Return the gaps to the map and the lidar's returns."""
        return np.minimum(self._to_map(points), self._to_returns(points))

    def to_everything(self, points: Array) -> Array:
        """Return the gaps to all that is fixed."""
        return np.minimum(self.to_outlines(points), self._to_shapes(points))

    def costs(
        self, start: complex, goal: complex, teammates: Sequence[Teammate]
    ) -> Callable[[Key], Array]:
        """Return the costs of a search between two places."""
        ends = np.concatenate(([start, goal], self._seen))
        low, high = as_points(ends).min(axis=0), as_points(ends).max(axis=0)
        if self._workspace.floor is not None:
            low, high = np.full(2, -np.inf), np.full(2, np.inf)
        margin = _SEARCH_MARGIN + 2.0 * self._workspace.obstacles[:, 2].max(initial=0.0)
        gap_at_start = float(self.to_everything(np.array([start]))[0])

        def cost_of(key: Key) -> Array:
            points = lattice(key)
            gap = np.minimum(self._map_tile(key), self._to_returns(points))
            gap = np.minimum(gap, self._to_shapes(points))
            from_start = np.abs(points - start)
            # A robot inside a margin may leave it, but not go deeper.
            escaping = from_start < _ESCAPE_RADIUS - min(gap_at_start, 0.0)
            escaping &= gap > min(gap_at_start, 0.0) - 0.25 * SPACING
            cost = np.where(gap >= 0.0, 1.0, np.where(escaping, _ESCAPE_COST, CLOSED))
            for teammate in teammates:
                room = np.abs(points - teammate.place) - teammate.reach
                deeper = room < min(abs(start - teammate.place) - teammate.reach, 0.0)
                cost += np.where(deeper & teammate.immovable, CLOSED, _TEAMMATE_COST * (room < 0.0))
                gap = np.minimum(gap, room)
            inside = (points.real > low[0] - margin) & (points.real < high[0] + margin)
            inside &= (points.imag > low[1] - margin) & (points.imag < high[1] + margin)
            cramped = (1.0 - np.maximum(gap, 0.0) / COMFORT) ** 2
            return np.where(inside, cost + _CRAMPED_COST * cramped, CLOSED)

        return cost_of

    def _map_tile(self, key: Key) -> Array:
        if len(self._kept) > _MOST_TILES_KEPT:
            self._kept.clear()
        if key not in self._kept:
            self._kept[key] = self._to_map(lattice(key)).astype(np.float32)
        return self._kept[key]

    def _to_map(self, points: Array) -> Array:
        if (floor := self._workspace.floor) is None:
            return np.full(points.shape, COMFORT)
        return floor.distance(points, self._reach + COMFORT) - self._reach

    def _to_returns(self, points: Array) -> Array | float:
        if not len(self._seen):
            return COMFORT
        flat, within = as_points(np.ascontiguousarray(points).ravel()), self._reach + COMFORT
        distance = self._tree.query(flat, distance_upper_bound=within)[0]
        return np.minimum(distance.reshape(points.shape), within) - self._reach

    def _to_shapes(self, points: Array) -> Array:
        gap = np.full(points.shape, COMFORT + self._reach)
        first, radii = points.flat[0], self._workspace.obstacles[:, 2]
        near = np.abs(self._discs - first) - radii < np.abs(points - first).max() + gap.flat[0]
        for centre, radius in zip(self._discs[near], radii[near], strict=True):
            gap = np.minimum(gap, np.abs(points - centre) - radius)
        if (arena := self._workspace.arena) is not None:
            for values, (low, high) in zip((points.real, points.imag), arena.T, strict=True):
                gap = np.minimum(gap, np.minimum(values - low, high - values))
        return gap - self._reach

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import cKDTree

        return cKDTree(as_points(self._seen), balanced_tree=False)
