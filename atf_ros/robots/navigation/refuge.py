"""Where a robot may stand while others pass: off their routes, or close beside the wall."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from atf_ros.core.arrays import Array, Mask, as_points
from atf_ros.robots.navigation.clearance import BRUSH, Clearance, Teammate
from atf_ros.robots.navigation.requests import Request, directions

#: A robot stands this far clear of a route where it can, in m.
_STAND_CLEAR = 0.1
#: What it would rather drive, in m, than have others squeeze past it; than stand on their right;
#: and than be pushed on ahead of one. Each metre nearer to their route counts this much more.
_SQUEEZE_COST, _WRONG_SIDE_COST, _AHEAD_COST, _NEARNESS_COST = 1.5, 1.0, 4.0, 10.0
#: The way round a robot is tested in these directions, from straight across the route.
_WAY_ROUND = np.exp(1j * np.radians([-60.0, -30.0, 0.0, 30.0, 60.0]))
_NUDGES = 0.005 * np.arange(1, 13)  # m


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

        self._clearance, self._others = clearance, others
        self._reach = float(max(reach[each.sender] for each in requests))
        self._wider = self._reach - own_reach  # the widest of them, than this robot
        self._points = np.concatenate([each.route for each in requests])
        self._directions = np.concatenate([directions(each.route) for each in requests])
        self._ends = np.array([each.route[-1] for each in requests])
        self._goals = self._ends[[not each.is_aside for each in requests]]
        self._tree = cKDTree(as_points(self._points), balanced_tree=False)

    def distance_to_go(self, places: Array) -> Array:
        """Return a lower bound, in m, on the way to a refuge from each place; 0 at one."""
        flat = places.ravel()
        distance, across = self._to_routes(flat)
        left = np.maximum(self._reach + _STAND_CLEAR - distance, 0.0)
        near = np.flatnonzero(left)
        left[near[self._can_be_passed(flat[near], across[near], 0.0)]] = 0.0
        left[distance > self._reach + 0.5 * _STAND_CLEAR] = 0.0
        for other in self._others:
            left = np.maximum(left, other.reach + BRUSH - np.abs(flat - other.place))
        return left.reshape(places.shape)

    def cost(self, places: Array) -> Array:
        """Return how much further a robot would drive, in m, to be wholly out of the way."""
        flat = places.ravel()
        distance, across = self._to_routes(flat)
        depth = np.maximum(self._reach + 0.5 * _STAND_CLEAR - distance, 0.0)
        is_on_right = (across * self._directions[self._nearest(flat)[1]].conj()).imag > 0.0
        cost = (depth > 0.0) * (_SQUEEZE_COST + _WRONG_SIDE_COST * is_on_right)
        cost += _NEARNESS_COST * depth + _AHEAD_COST * self.is_ahead(flat)
        return cost.reshape(places.shape)

    def is_ahead(self, places: Array) -> Mask:
        """Whether each place is beyond a route's end, and in line with it."""
        nearest = self._tree.query(as_points(np.ascontiguousarray(places)))[1]
        seen = (places - self._points[nearest]) * self._directions[nearest].conj()
        return np.isin(self._points[nearest], self._goals) & (seen.real > np.abs(seen.imag))

    def still_serves(self, place: complex) -> bool:
        """Whether a robot that has chosen a place may keep to it."""
        distance, across = self._to_routes(at := np.array([place]))
        return bool(distance[0] > self._reach or self._can_be_passed(at, across, BRUSH)[0])

    def against_wall(self, route: Array) -> Array:
        """Return a route to a squeeze, carried on from the lattice as far as there is room."""
        distance, across = self._to_routes(route[-1:])
        if distance[0] > self._reach:
            return route
        onward = route[-1] - across[0] * _NUDGES
        # A robot stops a little short of a route's end.
        fits = np.cumprod(self._clearance.to_everything(onward) > -0.5 * BRUSH) > 0
        return np.append(route, onward[fits][-1:])

    def _nearest(self, places: Array) -> tuple[Array, Array]:
        distance, nearest = self._tree.query(as_points(np.ascontiguousarray(places)))
        return distance, nearest

    def _to_routes(self, places: Array) -> tuple[Array, Array]:
        """Return the distance to the nearest route, and the unit vector across it toward it."""
        distance, nearest = self._nearest(places)
        left = 1j * self._directions[nearest]
        is_on_left = ((places - self._points[nearest]) * left.conj()).real > 0.0
        return distance, np.where(is_on_left, -left, left)

    def _can_be_passed(self, places: Array, across: Array, allowance: float) -> Mask:
        """Whether the others would have room to bend their routes round each place."""
        passable = (
            np.abs(places[:, None] - self._ends).min(axis=1) > self._reach + BRUSH - allowance
        )
        if passable.any():
            way = places[passable, None] + self._reach * np.outer(across[passable], _WAY_ROUND)
            room = self._clearance.to_everything(way) - self._wider
            for other in self._others:
                room = np.minimum(room, np.abs(way - other.place) - other.reach - self._wider)
            passable[passable] = room.min(axis=1) > -allowance
        return passable
