"""How two robots sort it out where only one fits.

A robot whose route leads through teammates at rest asks them to make way. Each goes to the
nearest place beside that route, and waits until the request ends. Of two that ask each other, the
earlier in the team has the right of way. A teammate that does not move is planned round.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, as_points
from atf_ros.robots.navigation.clearance import Teammate
from atf_ros.robots.navigation.navigator import Navigator, Route, Situation

#: A request is made this near to a teammate, and kept until the route is this clear of it, in m.
_ASK_WITHIN, _PASSED_BY = 1.5, 0.4
#: The asker waits this far back along its route, and the other stands this clear of it, in m.
_WAIT_BACK, _STAND_CLEAR = 0.35, 0.1
#: A request is given up if nobody moves this far, in m, for this long, and not made again for
#: this long, in s.
_PROGRESS, _GIVE_UP_AFTER, _ASK_AGAIN_AFTER = 0.1, 6.0, 60.0
_MOST_POINTS = 150
#: Two robots whose goals lie the wrong way round in a corridor would push each other to and fro.
_MOST_PUSHES = 1


class Request(NamedTuple):
    """A robot's wish that the `asked` keep off its route, (M,) as x + iy."""

    robot: int
    asked: Sequence[int]
    route: Array


class RightOfWay:
    """One robot's side of it. `reach` (N,) is how far its centre keeps from each teammate's."""

    def __init__(self, robot: int, reach: Array, navigator: Navigator) -> None:
        self._robot, self._reach, self._navigator = robot, reach, navigator
        self.request: Request | None = None
        #: Whether the robot stands, to leave room for a teammate that is making way.
        self.waits = False
        self.giving_way_to: int | None = None
        self._asked: dict[int, complex] = {}  # where each stood when it was asked
        self._refused: dict[int, tuple[complex, float]] = {}  # where, and when
        self._progress: tuple[Array, float] = np.zeros(0), 0.0  # everyone's places, and since when
        self._next_try = -math.inf
        self._pushed: Counter[int] = Counter()  # how often each has driven it ahead of itself
        self._pushed_at = -math.inf

    def immovable(self, team: Array, now: float) -> set[int]:
        """Return the teammates that were asked in vain, and still stand there."""
        self._refused = {
            teammate: (place, at)
            for teammate, (place, at) in self._refused.items()
            if abs(team[teammate] - place) < 3.0 * _PROGRESS and now - at < _ASK_AGAIN_AFTER
        }
        return set(self._refused)

    def review(self, now: Situation, team: Array, heard: Sequence[Request]) -> None:
        """Make way for a teammate, or else head for the goal."""
        if now.now - self._pushed_at > 5.0 * _ASK_AGAIN_AFTER:
            self._pushed.clear()
        mine = [request for request in heard if self._must_heed(request, now.goal)]
        if self.giving_way_to not in [None, *(request.robot for request in mine)]:
            self.giving_way_to = None
            self._navigator.drop()
        if mine:
            self._make_way(now, team, mine)
        if self.giving_way_to is None:
            self._navigator.head_for_goal(now)
            self._ask(now, team, is_asked=any(self._robot in request.asked for request in heard))

    def _must_heed(self, request: Request, goal: complex) -> bool:
        # Where two goals overlap, making way would only swap who is kept from theirs.
        rivals = abs(request.route[-1] - goal) < self._reach[request.robot]
        outranked = request.robot < self._robot or request.robot not in self._asked
        weary = self._pushed[request.robot] > _MOST_PUSHES and request.robot != self.giving_way_to
        return self._robot in request.asked and outranked and not (rivals or weary)

    def _make_way(self, now: Situation, team: Array, requests: list[Request]) -> None:
        from scipy.spatial import cKDTree

        askers = [request.robot for request in requests]
        routes = cKDTree(as_points(np.concatenate([request.route for request in requests])))
        clear, end = self._reach[askers].max() + _STAND_CLEAR, min(requests).route[-1]

        def distance_to_go(points: Array) -> Array:
            found = routes.query(as_points(points.ravel()), distance_upper_bound=clear)[0]
            return np.maximum(clear - found, 0.0).reshape(points.shape)

        def take(points: Array, then: Situation) -> None:
            if distance_to_go(points[-1:])[0] < _STAND_CLEAR:
                if self.giving_way_to is None and abs(points[-1] - end) < clear + 0.1:
                    self._pushed[min(askers)] += 1
                    self._pushed_at = then.now
                self.giving_way_to, self.request, self._asked = min(askers), None, {}
                self._navigator.route, self.waits = Route(points, then.clearance), False

        route = self._navigator.route
        if self.giving_way_to is not None and route is not None:
            usable = distance_to_go(route.points[-1:])[0] < _STAND_CLEAR and not now.stuck
            if usable and not route.has_closed(now.clearance):
                return
        if now.now >= self._next_try and not self._navigator.is_searching:
            self._next_try = now.now + 1.0
            everyone = [each for each in now.resting if each.robot not in askers]
            everyone += [Teammate(t, team[t], self._reach[t], immovable=True) for t in askers]
            self._navigator.seek(
                replace(now, goal=now.here, resting=everyone), distance_to_go, take
            )

    def _ask(self, now: Situation, team: Array, is_asked: bool) -> None:
        route = self._navigator.route
        ahead = np.zeros(0, dtype=complex) if route is None else route.ahead

        def first_within(place: complex, distance: float) -> float:
            """Return how far off the route first comes this near to a place."""
            near = np.abs(ahead - place) < distance
            return float(abs(ahead[near.argmax()] - now.here)) if near.any() else math.inf

        self._asked = {
            teammate: then
            for teammate, then in self._asked.items()
            if first_within(then, self._reach[teammate] + _PASSED_BY) < math.inf
            or first_within(team[teammate], self._reach[teammate] + _PASSED_BY) < math.inf
        }
        for each in now.resting:
            if not each.immovable and first_within(each.place, each.reach - 0.01) < _ASK_WITHIN:
                self._asked.setdefault(each.robot, each.place)
        in_the_way = {t: first_within(team[t], self._reach[t] - 0.01) for t in self._asked}
        self.waits = min(in_the_way.values(), default=math.inf) < _WAIT_BACK

        if self._has_waited_in_vain(now, team, is_asked):
            refusing = (teammate for teammate, far in in_the_way.items() if far < math.inf)
            self._refused |= {teammate: (team[teammate], now.now) for teammate in refusing}
            self._asked, self.waits = {}, False
        thinned = np.append(ahead[::2][:_MOST_POINTS], ahead[-1:])
        self.request = Request(self._robot, sorted(self._asked), thinned) if self._asked else None

    def _has_waited_in_vain(self, now: Situation, team: Array, is_asked: bool) -> bool:
        places, since = self._progress
        current = np.append(team[sorted(self._asked)], now.here)
        if (
            not self._asked
            or len(places) != len(current)
            or np.abs(current - places).max() > _PROGRESS
        ):
            self._progress = current, now.now
            return False
        # One that ought to make way, and cannot, waits longer, so that the other gives up first.
        is_cornered = is_asked and min(self._asked) < self._robot
        return now.now - since > _GIVE_UP_AFTER * (1 + is_cornered)
