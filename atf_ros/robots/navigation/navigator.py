"""One robot's route to its goal: when it needs one, how it follows it, and why there is none."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.robots.navigation.clearance import Clearance, Teammate
from atf_ros.robots.navigation.search import SPACING, Search

#: A route is taken where the straight way leaves less than the first gap, and dropped where it
#: leaves the second, in m. It is sought again once it is this deep in a margin.
_NEEDED_BELOW, _NEEDLESS_ABOVE, _CLOSED_BELOW = 0.03, 0.12, -0.02
#: A robot steers for a point this far along its route, in m: in a tight place, and in the open.
_LOOK_AHEAD = 0.1, 0.3
#: It has arrived this near to the end, and sets off only to get this much nearer, in m.
_ARRIVED, _WORTHWHILE = 0.02, 0.04
#: The pause between searches, in s, and how much longer it gets for each tile of the last.
_PAUSE, _PAUSE_PER_TILE = 0.5, 0.02
_PARKED_PAUSE = 2.0
_WATCHED_POINTS = 300  # of a route, for anything new: 12 m, far beyond what a lidar adds
#: A goal that moves less is the same one, and a robot further from its route has left it, in m.
_SAME_GOAL, _STRAYED = 0.5, 1.0
_FURTHEST_GOAL = 100.0  # m; a goal beyond is sought as if it were this far


@dataclass
class Situation:
    """What a robot knows when it reviews its route. Points are x + iy."""

    now: float
    here: complex
    goal: complex  # where its own cost is least
    clearance: Clearance
    resting: Sequence[Teammate]
    stuck: bool  # the safety filter has held it back for some time


class Route:
    """Points (M,) from where the robot was, of which those before `passed` are behind it."""

    def __init__(self, points: Array, clearance: Clearance) -> None:
        self.points, self.passed, self._arrived = points, 0, False
        self._room = clearance.to_everything(points)

    @property
    def ahead(self) -> Array:
        """The points still to come."""
        return self.points[self.passed :]

    def has_closed(self, clearance: Clearance) -> bool:
        """Whether something new is in the way."""
        room = clearance.to_everything(self.ahead[:_WATCHED_POINTS])
        before = self._room[self.passed : self.passed + len(room)]
        return bool((room < np.minimum(before, 0.0) + _CLOSED_BELOW).any())

    def lead(self, here: complex) -> complex:
        """Return the offset to steer for, which is zero at the end."""
        self.passed += int(np.abs(self.ahead[:10] - here).argmin())
        room = max(float(self._room[self.passed : self.passed + 8].min()), 0.0)
        steps = round(min(_LOOK_AHEAD[0] + 1.5 * room, _LOOK_AHEAD[1]) / SPACING)
        offset = complex(self.ahead[min(steps, len(self.ahead) - 1)] - here)
        if steps < len(self.ahead) - 1:
            return offset * _LOOK_AHEAD[1] / max(abs(offset), 1e-9)
        # Once there, a robot stays, or pose noise would have it twitch.
        self._arrived = abs(offset) <= _ARRIVED * (3.0 if self._arrived else 1.0)
        return 0j if self._arrived else offset


class _Quest(NamedTuple):
    search: Search
    situation: Situation
    then: Callable[[Array, Situation], None]


class Navigator:
    """Has a `route` only while the straight way is closed, and is `parked` if none leads nearer."""

    def __init__(self) -> None:
        self.route: Route | None = None
        self.parked = False
        #: The goal of the last search, if that fell short of it.
        self.unreached: complex | None = None
        self._goal = 0j
        self._forced = False  # by being stuck, so a straight way that looks open is no use
        self._known: set[tuple[int, bool]] = set()
        self._quest: _Quest | None = None
        self._next_search = -math.inf
        self._tried = complex(math.inf), 0j, 0  # a goal out of reach, its last stand-in, how many

    @property
    def is_searching(self) -> bool:
        """Whether `work` has something to do."""
        return self._quest is not None

    def work(self) -> None:
        """Search one tile."""
        if self._quest is None:
            return
        search, situation, then = self._quest
        search.step()
        if search.is_done:
            self._quest = None
            self._next_search = situation.now + _PAUSE + _PAUSE_PER_TILE * search.visits
            then(search.route(), situation)

    def drop(self) -> None:
        """Leave the robot to its reference."""
        self.route, self._quest, self.unreached = None, None, None
        self.parked = self._forced = False
        self._next_search = -math.inf

    def head_for_goal(self, now: Situation) -> None:
        """Take up, keep, mend or drop the route."""
        if self._quest is not None:
            return
        way = now.goal - now.here
        if abs(way) > _FURTHEST_GOAL:
            now.goal = now.here + way * _FURTHEST_GOAL / abs(way)
        moved = abs(now.goal - self._goal) > _WORTHWHILE + 0.15 * abs(way)
        if self.route is not None and not self.route.lead(now.here):
            self.route, self._forced, self.parked = None, False, self.unreached is not None
        room = self._room_on_straight_way(now)
        if self.route is None:
            wanted = now.stuck or self.parked
            wanted |= room < _NEEDED_BELOW and abs(way) > 2.0 * _WORTHWHILE
            if not wanted:
                self.drop()
            wanted &= moved or self.unreached is None or now.now > self._next_search + _PARKED_PAUSE
        elif room >= _NEEDLESS_ABOVE and not self._is_needed(now):
            self.drop()
            return
        else:
            closed = self.route.has_closed(now.clearance)
            closed |= abs(self.route.ahead[0] - now.here) > _STRAYED
            newcomers = [t for t in now.resting if (t.robot, t.immovable) not in self._known]
            wanted = closed or moved or now.stuck or self._meets(newcomers)
        if wanted and now.now >= self._next_search:
            self._forced |= now.stuck
            self._seek_goal(now)

    def seek(
        self,
        now: Situation,
        distance_to_go: Callable[[Array], Array],
        then: Callable[[Array, Situation], None],
    ) -> None:
        """Begin a search, whose points are given to `then`."""
        self._known = {(teammate.robot, teammate.immovable) for teammate in now.resting}
        costs = now.clearance.costs(now.here, now.goal, now.resting)
        self._quest = _Quest(Search(now.here, costs, distance_to_go), now, then)

    def _seek_goal(self, now: Situation) -> None:
        self._goal = goal = now.goal
        # A goal inside something has a nearest free place, which spares searching everywhere.
        around = SPACING * np.arange(-15, 16)
        places = goal + around[:, None] + 1j * around
        free = _room(places, now) >= 0.0
        near_enough = np.abs(places - goal)[free].min(initial=around[-1]) + 0.75 * SPACING
        self.seek(now, lambda at: np.maximum(np.abs(at - goal) - near_enough, 0.0), self._take)

    def _take(self, points: Array, then: Situation) -> None:
        # The lattice's last point is carried on toward the goal, as far as there is room.
        onward = points[-1] + _unit(then.goal - points[-1]) * 0.01 * np.arange(1, 9)
        fits = (_room(onward, then) >= 0.005) & (
            np.diff(np.abs(np.append(points[-1], onward) - then.goal)) < 0
        )
        points = np.append(points, onward[np.cumprod(fits) > 0][-1:])
        short = abs(points[-1] - then.goal)
        self.unreached = then.goal if short > _ARRIVED else None
        if self.unreached is None or self._is_worth_going(complex(points[-1]), then):
            self.route, self.parked = Route(points, then.clearance), False
        elif self.route is None or len(self.route.ahead) > 5:
            self.route, self._forced, self.parked = None, False, True

    def _is_worth_going(self, end: complex, now: Situation) -> bool:
        """The nearest place moves as the team does, so each new try must gain twice as much."""
        goal, last_end, tries = self._tried
        if abs(now.goal - goal) > _SAME_GOAL:
            goal, last_end, tries = now.goal, end, 0
        tries += abs(end - last_end) > 2.0 * _WORTHWHILE
        if worth := abs(now.here - now.goal) - abs(end - now.goal) > _WORTHWHILE * 2.0**tries:
            self._tried = goal, end, min(tries, 4)
        return worth

    def _is_needed(self, now: Situation) -> bool:
        """Whether there is more to the route than walls that a straight way would miss."""
        return self._forced or self.unreached is not None or self._meets(now.resting)

    def _meets(self, teammates: Sequence[Teammate]) -> bool:
        ahead = np.zeros(0) if self.route is None else self.route.ahead
        return any((np.abs(ahead - each.place) < each.reach).any() for each in teammates)

    @staticmethod
    def _room_on_straight_way(now: Situation) -> float:
        steps = math.ceil(abs(now.goal - now.here) / (2.0 * SPACING)) + 1
        way = np.linspace(now.here, now.goal, steps + 1)[1:]
        return float(now.clearance.to_outlines(way).min())


def _room(points: Array, now: Situation) -> Array:
    """Return the gaps to all that will not make way."""
    room = now.clearance.to_everything(points)
    for teammate in now.resting:
        if teammate.immovable:
            room = np.minimum(room, np.abs(points - teammate.place) - teammate.reach)
    return room


def _unit(offset: complex) -> complex:
    return offset / max(abs(offset), 1e-9)
