"""How much room one robot has at any place, and what it costs to drive there."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Mask, as_complex, as_points
from atf_ros.robots.models import Workspace
from atf_ros.robots.navigation.search import CLOSED, SPACING, Key, lattice

#: With no gap at all, a metre costs this much more.
_CRAMPED_COST = 3.0
#: A route may lead this far into a teammate's margin, in m, since the lattice may have no point
#: in a gap that is wide enough. Steering then finds the gap.
LATTICE_SLACK = 0.5 * SPACING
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


class Body(NamedTuple):
    """What a route needs to know of its robot. Lengths are in m."""

    reach: float  # its radius and its margin
    comfort: float  # the gap that it keeps where it can
    leash: float  # the furthest that it steers for
    bounds: Array | None  # [[x_min, y_min], [x_max, y_max]], for its centre


class Clearance:
    """Gaps h, in m, outside the filter's margins, at points x + iy. None exceeds the comfort."""

    def __init__(
        self, workspace: Workspace, body: Body, seen: Array, kept: dict[Key, Array]
    ) -> None:
        """Take the lidar's steady returns, and a store for the map's tiles."""
        self._workspace, self._seen, self._kept = workspace, seen, kept
        self.body, self._reach, self._comfort = body, body.reach, body.comfort
        self._discs = as_complex(workspace.obstacles[:, :2])

    def to_outlines(self, points: Array) -> Array:
        """Return the gaps to the map and the lidar's returns."""
        return np.minimum(self._to_map(points), self._to_returns(points))

    def to_everything(self, points: Array) -> Array:
        """Return the gaps to all that is fixed."""
        return np.minimum(self.to_outlines(points), self._to_shapes(points))

    def is_within_bounds(self, points: Array, allowance: float = 0.0) -> Mask:
        """Whether each point is within the robot's bounds, or this near to them."""
        inside = np.ones(points.shape, dtype=bool)
        if (bounds := self.body.bounds) is not None:
            for values, (low, high) in zip((points.real, points.imag), bounds.T, strict=True):
                inside &= (values >= low - allowance) & (values <= high + allowance)
        return inside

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

        # The nearest points of the lattice are allowed, and the way back for a robot outside.
        bounds, allowance = self.body.bounds, LATTICE_SLACK + 1e-9
        if bounds is not None:
            here = as_points(np.array([start]))[0]
            low = np.maximum(low - margin, np.minimum(bounds[0], here) - allowance) + margin
            high = np.minimum(high + margin, np.maximum(bounds[1], here) + allowance) - margin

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
                deeper = room < min(abs(start - teammate.place) - teammate.reach, -LATTICE_SLACK)
                through = _TEAMMATE_COST * np.clip(-room / (2.0 * LATTICE_SLACK), 0.0, 1.0) ** 2
                cost += np.where(deeper & teammate.immovable, CLOSED, through)
                gap = np.minimum(gap, room)
            inside = (points.real > low[0] - margin) & (points.real < high[0] + margin)
            inside &= (points.imag > low[1] - margin) & (points.imag < high[1] + margin)
            cramped = (1.0 - np.maximum(gap, 0.0) / self._comfort) ** 2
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
            return np.full(points.shape, self._comfort)
        return floor.distance(points, self._reach + self._comfort) - self._reach

    def _to_returns(self, points: Array) -> Array | float:
        if not len(self._seen):
            return self._comfort
        flat, within = as_points(np.ascontiguousarray(points).ravel()), self._reach + self._comfort
        distance = self._tree.query(flat, distance_upper_bound=within)[0]
        return np.minimum(distance.reshape(points.shape), within) - self._reach

    def _to_shapes(self, points: Array) -> Array:
        gap = np.full(points.shape, self._comfort + self._reach)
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
