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
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, as_points
from atf_ros.robots.navigation.clearance import Teammate
from atf_ros.robots.navigation.navigator import PendingSearch, Route, Situation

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
    """A robot's wish that the `asked` keep off its route, (M,) as x + iy. Asking nobody ends it."""

    sender: int
    asked: Sequence[int]
    route: Array


class PassingMode(Enum):
    """One robot's part in passing."""

    CLEAR = auto()
    ASKING = auto()  # teammates on its route to make way, while it drives on
    WAITING = auto()  # still asking, and standing back to leave them room
    GIVING_WAY = auto()  # by its own route `aside`


class RightOfWay:
    """One robot's side of it. `reach` (N,) is how far its centre keeps from each teammate's."""

    def __init__(self, robot: int, reach: Array) -> None:
        self._robot, self._reach = robot, reach
        self.mode = PassingMode.CLEAR
        self.aside: Route | None = None
        self.pending: PendingSearch | None = None
        self._passage: _Passage | None = None  # that the search is for
        self._giving_way_to: int | None = None
        self._asked: dict[int, complex] = {}  # where each stood when it was asked
        self._refused: dict[int, tuple[complex, float]] = {}  # where, and when
        self._progress: tuple[Array, float] = np.zeros(0), 0.0  # everyone's places, and since when
        self._next_search = -math.inf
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

    def answer(self, context: Situation, team: Array, requests: Sequence[Request]) -> None:
        """Begin, keep or end giving way, given the requests that name this robot."""
        if context.time - self._pushed_at > 5.0 * _ASK_AGAIN_AFTER:
            self._pushed.clear()
        heeded = [request for request in requests if self._must_heed(request, context.goal)]
        askers = [request.sender for request in heeded]
        if self.mode is PassingMode.GIVING_WAY and self._giving_way_to not in askers:
            self.mode, self.aside, self._giving_way_to = PassingMode.CLEAR, None, None
        if not heeded:
            self.pending = None
            return
        passage, aside = _Passage(heeded, self._reach[askers].max() + _STAND_CLEAR), self.aside
        is_usable = aside is not None and passage.is_left_by(aside.points) and not context.stuck
        if is_usable and aside is not None and not aside.has_closed(context.clearance):
            return
        if context.time >= self._next_search and self.pending is None:
            self._next_search, self._passage = context.time + 1.0, passage
            everyone = [each for each in context.resting if each.robot not in askers]
            everyone += [Teammate(t, team[t], self._reach[t], immovable=True) for t in askers]
            on_the_spot = replace(context, goal=context.here, resting=everyone)
            self.pending = PendingSearch(on_the_spot, passage.distance_to_leave)

    def search(self) -> None:
        """Search one tile for a place aside, and give way once one is found."""
        pending, passage = self.pending, self._passage
        if pending is None or passage is None or (points := pending.step()) is None:
            return
        self.pending = None
        if passage.is_left_by(points):
            is_pushed_ahead = abs(points[-1] - passage.end) < passage.half_width + 0.1
            if is_pushed_ahead and self.mode is not PassingMode.GIVING_WAY:
                self._pushed[passage.asker] += 1
                self._pushed_at = pending.situation.time
            self.mode, self._giving_way_to, self._asked = PassingMode.GIVING_WAY, passage.asker, {}
            self.aside = Route(points, pending.situation.clearance)

    def ask(self, context: Situation, team: Array, ahead: Array, is_asked: bool) -> Request | None:
        """Return the request to those that stand on the robot's route `ahead`, if any do."""

        def first_within(place: complex, distance: float) -> float:
            """Return how far off the route first comes this near to a place."""
            near = np.abs(ahead - place) < distance
            return float(abs(ahead[near.argmax()] - context.here)) if near.any() else math.inf

        self._asked = {
            teammate: then
            for teammate, then in self._asked.items()
            if first_within(then, self._reach[teammate] + _PASSED_BY) < math.inf
            or first_within(team[teammate], self._reach[teammate] + _PASSED_BY) < math.inf
        }
        for each in context.resting:
            if not each.immovable and first_within(each.place, each.reach - 0.01) < _ASK_WITHIN:
                self._asked.setdefault(each.robot, each.place)
        in_the_way = {t: first_within(team[t], self._reach[t] - 0.01) for t in self._asked}
        if self._has_waited_in_vain(context, team, is_asked):
            refusing = (teammate for teammate, far in in_the_way.items() if far < math.inf)
            self._refused |= {teammate: (team[teammate], context.time) for teammate in refusing}
            self._asked = {}
        if not self._asked:
            self.mode = PassingMode.CLEAR
            return None
        is_close = min(in_the_way.values()) < _WAIT_BACK
        self.mode = PassingMode.WAITING if is_close else PassingMode.ASKING
        thinned = np.append(ahead[::2][:_MOST_POINTS], ahead[-1:])
        return Request(self._robot, sorted(self._asked), thinned)

    def _must_heed(self, request: Request, goal: complex) -> bool:
        asker = request.sender
        # Where two goals overlap, making way would only swap who is kept from theirs.
        rivals = abs(request.route[-1] - goal) < self._reach[asker]
        outranked = asker < self._robot or asker not in self._asked
        pushed_too_often = self._pushed[asker] > _MOST_PUSHES and asker != self._giving_way_to
        return outranked and not (rivals or pushed_too_often)

    def _has_waited_in_vain(self, context: Situation, team: Array, is_asked: bool) -> bool:
        places, since = self._progress
        current = np.append(team[sorted(self._asked)], context.here)
        if (
            not self._asked
            or len(places) != len(current)
            or np.abs(current - places).max() > _PROGRESS
        ):
            self._progress = current, context.time
            return False
        # One that ought to make way, and cannot, waits longer, so that the other gives up first.
        is_cornered = is_asked and min(self._asked) < self._robot
        return context.time - since > _GIVE_UP_AFTER * (1 + is_cornered)


class _Passage:
    """The strip along some requests' routes that a robot must leave."""

    def __init__(self, requests: Sequence[Request], half_width: float) -> None:
        from scipy.spatial import cKDTree

        first = min(requests, key=lambda request: request.sender)
        self.asker, self.end, self.half_width = first.sender, first.route[-1], half_width
        self._routes = cKDTree(as_points(np.concatenate([each.route for each in requests])))

    def distance_to_leave(self, points: Array) -> Array:
        found = self._routes.query(as_points(points.ravel()), distance_upper_bound=self.half_width)
        return np.maximum(self.half_width - found[0], 0.0).reshape(points.shape)

    def is_left_by(self, route: Array) -> bool:
        return bool(self.distance_to_leave(route[-1:])[0] < _STAND_CLEAR)
