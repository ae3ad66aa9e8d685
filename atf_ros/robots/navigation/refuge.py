"""Where a robot may stand while others pass: off their routes, or close beside the wall."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from atf_ros.core.arrays import Array, Mask, as_points
from atf_ros.robots.navigation.clearance import LATTICE_SLACK, Clearance, Teammate
from atf_ros.robots.navigation.requests import Request, directions
from atf_ros.robots.navigation.search import SPACING

#: A robot stands this far clear of a route where it can, in m.
_STAND_CLEAR = 0.05
#: What it would rather drive, in m, than have others squeeze past it; than stand on their right;
#: and than be pushed on ahead of one.
_SQUEEZE_COST, _WRONG_SIDE_COST, _AHEAD_COST = 1.5, 1.0, 5.0
#: Those that squeeze past need the first gap to spare, in m. Each metre less than the second costs
#: this many of driving.
_LEAST_SPARE, _AMPLE_SPARE, _TIGHTNESS_COST = 0.02, 0.12, 15.0
#: The way round a robot is tested in these directions, from straight across the route.
_WAY_ROUND = np.exp(1j * np.radians([-60.0, -30.0, 0.0, 30.0, 60.0]))
_NUDGES = 0.005 * np.arange(1, 13)  # m
#: A route's last direction is taken over this many of its points.
_LAST_STRETCH = 8


class Refuges:
    """Judges places, x + iy, by the routes of `requests`. `reach` is (N,), as in `RightOfWay`."""

    def __init__(
        self,
        requests: Sequence[Request],
        reach: Array,
        own_reach: float,
        clearance: Clearance,
        others: Sequence[Teammate],
    ) -> None:
        """Take the `others` that stand, or soon will, and the reach to a robot like this one."""
        from scipy.spatial import cKDTree

        self._requests, self._clearance, self._others = requests, clearance, others
        self._reach = float(max(reach[each.sender] for each in requests))
        self._wider = self._reach - own_reach  # the widest of them, than this robot
        self._points = np.concatenate([each.route for each in requests])
        self._directions = np.concatenate([directions(each.route) for each in requests])
        self._tree = cKDTree(as_points(self._points), balanced_tree=False)

    def distance_to_go(self, places: Array) -> Array:
        """Return an estimate, in m, of the way to a refuge from each place; 0 at one."""
        flat = places.ravel()
        depth, across, _ = self._on_routes(flat)
        near = np.flatnonzero(depth)
        # From the lattice, a robot goes on up to the wall.
        nudge = np.clip(self._clearance.to_everything(flat[near]), 0.0, SPACING) if len(near) else 0
        depth[near[self._spare(flat[near], across[near]) + nudge >= _LEAST_SPARE]] = 0.0
        for other in self._others:
            depth = np.maximum(depth, other.reach + LATTICE_SLACK - np.abs(flat - other.place))
        return depth.reshape(places.shape)

    def cost(self, places: Array) -> Array:
        """Return how much further a robot would drive, in m, to be wholly out of the way."""
        flat = places.ravel()
        depth, across, is_on_left = self._on_routes(flat)
        cost, near = _AHEAD_COST * self.is_ahead(flat), np.flatnonzero(depth)
        tightness = np.clip(_AMPLE_SPARE - self._spare(flat[near], across[near]), 0.0, 1.0)
        cost[near] += _SQUEEZE_COST + _WRONG_SIDE_COST * ~is_on_left[near]
        cost[near] += _TIGHTNESS_COST * tightness
        return cost.reshape(places.shape)

    def is_ahead(self, places: Array) -> Mask:
        """Whether each place is beyond another's goal, and in line with its way there."""
        found = np.zeros(len(places), dtype=bool)
        for route in (each.route for each in self._requests if not each.is_aside):
            seen = (places - route[-1]) * np.conj(route[-1] - route[-_LAST_STRETCH:][0])
            found |= seen.real > np.abs(seen.imag)
        return found

    def still_serves(self, place: complex) -> bool:
        """Whether a robot that has chosen a place, or stands at one, may keep to it."""
        depth, across, _ = self._on_routes(at := np.array([place]))
        return bool(
            depth[0] < _STAND_CLEAR - LATTICE_SLACK or self._spare(at, across)[0] >= _LEAST_SPARE
        )

    def against_wall(self, route: Array) -> Array:
        """Return a route to a squeeze, carried on from the lattice as far as there is room."""
        depth, across, _ = self._on_routes(route[-1:])
        if not depth[0]:
            return route
        onward = route[-1] - across[0] * _NUDGES
        # A robot stops a little short of a route's end.
        fits = self._clearance.to_everything(onward) > -0.5 * LATTICE_SLACK
        fits &= self._clearance.is_within_bounds(onward, LATTICE_SLACK)
        return np.append(route, onward[np.cumprod(fits) > 0][-1:])

    def _on_routes(self, places: Array) -> tuple[Array, Array, Mask]:
        """Return how deep in the nearest route's strip each place is, in m, the unit vector across
        the strip toward its middle, and whether the place is on its left.
        """
        distance, nearest = self._tree.query(as_points(np.ascontiguousarray(places)))
        left = 1j * self._directions[nearest]
        is_on_left = ((places - self._points[nearest]) * left.conj()).real > 0.0
        depth = np.maximum(self._reach + _STAND_CLEAR - distance, 0.0)
        return depth, np.where(is_on_left, -left, left), is_on_left

    def _spare(self, places: Array, across: Array) -> Array:
        """Return the gap, in m, that the others would have as they bend their routes round each."""
        if not len(places):
            return np.zeros(0)
        outward = np.outer(across, _WAY_ROUND)
        way = places[:, None] + self._reach * outward
        # Gaps are this robot's own, so a wider one's are found where its far side would be.
        room = self._clearance.to_everything(way + self._wider * outward)
        if self._wider > 0.0:
            room = np.minimum(room, self._clearance.to_everything(way))
        for other in self._others:
            room = np.minimum(room, np.abs(way - other.place) - other.reach - self._wider)
        ends = np.array([each.route[-1] for each in self._requests])
        to_ends = np.abs(places[:, None] - ends).min(axis=1) - self._reach
        return np.where(to_ends > LATTICE_SLACK, room.min(axis=1), -1.0)
