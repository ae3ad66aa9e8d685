"""One robot's route to its goal: when it needs one, how it follows it, and why there is none."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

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
_SAME_GOAL, _OFF_ROUTE = 0.5, 1.0
_FURTHEST_GOAL = 100.0  # m; a goal beyond is sought as if it were this far


@dataclass(frozen=True)
class Situation:
    """What a robot knows when it reviews its route. Points are x + iy."""

    time: float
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


class PendingSearch:
    """A search that is spread over ticks, and the situation in which it began."""

    def __init__(self, situation: Situation, distance_to_go: Callable[[Array], Array]) -> None:
        costs = situation.clearance.costs(situation.here, situation.goal, situation.resting)
        self.situation, self.search = situation, Search(situation.here, costs, distance_to_go)

    def step(self) -> Array | None:
        """Search one tile, and return the route's points if that was the last."""
        self.search.step()
        return self.search.route() if self.search.is_done else None


class RouteMode(Enum):
    """What a navigator has its robot do."""

    DIRECT = auto()  # follow the reference
    FOLLOWING = auto()  # follow a route, since the straight way is closed
    PARKED = auto()  # stand, since no route leads nearer


class Navigator:
    """Has a `route` only while its `mode` is FOLLOWING. It may be searching in any mode."""

    def __init__(self) -> None:
        self.mode = RouteMode.DIRECT
        self.route: Route | None = None
        self.pending: PendingSearch | None = None
        #: The goal of the last search, if that fell short of it.
        self.unreached: complex | None = None
        self._goal = 0j
        self._forced = False  # by being stuck, so a straight way that looks open is no use
        self._known: set[tuple[int, bool]] = set()
        self._next_search = -math.inf
        self._tried = complex(math.inf), 0j, 0  # a goal out of reach, its last stand-in, how many

    def search(self) -> None:
        """Search one tile."""
        if (pending := self.pending) is not None and (points := pending.step()) is not None:
            self.pending = None
            pause = _PAUSE + _PAUSE_PER_TILE * pending.search.visits
            self._next_search = pending.situation.time + pause
            self._take(points, pending.situation)

    def drop(self) -> None:
        """Leave the robot to its reference."""
        self._leave_route(RouteMode.DIRECT)
        self.pending, self.unreached, self._next_search = None, None, -math.inf

    def _leave_route(self, mode: RouteMode) -> None:
        self.mode, self.route, self._forced = mode, None, False

    def head_for_goal(self, context: Situation) -> None:
        """Take up, keep, mend or drop the route."""
        if self.pending is not None:
            return
        way = context.goal - context.here
        if abs(way) > _FURTHEST_GOAL:
            context = replace(context, goal=context.here + way * _FURTHEST_GOAL / abs(way))
        moved = abs(context.goal - self._goal) > _WORTHWHILE + 0.15 * abs(way)
        if self.route is not None and not self.route.lead(context.here):
            self._leave_route(RouteMode.DIRECT if self.unreached is None else RouteMode.PARKED)
        room = self._room_on_straight_way(context)
        if self.route is None:
            wanted = context.stuck or self.mode is RouteMode.PARKED
            wanted |= room < _NEEDED_BELOW and abs(way) > 2.0 * _WORTHWHILE
            if not wanted:
                self.drop()
            wanted &= (
                moved or self.unreached is None or context.time > self._next_search + _PARKED_PAUSE
            )
        elif room >= _NEEDLESS_ABOVE and not self._is_needed(context):
            self.drop()
            return
        else:
            closed = self.route.has_closed(context.clearance)
            closed |= abs(self.route.ahead[0] - context.here) > _OFF_ROUTE
            newcomers = [t for t in context.resting if (t.robot, t.immovable) not in self._known]
            wanted = closed or moved or context.stuck or self._meets(newcomers)
        if wanted and context.time >= self._next_search:
            self._forced |= context.stuck
            self._seek_goal(context)

    def _seek_goal(self, context: Situation) -> None:
        self._goal = goal = context.goal
        # A goal inside something has a nearest free place, which spares searching everywhere.
        around = SPACING * np.arange(-15, 16)
        places = goal + around[:, None] + 1j * around
        free = _room(places, context) >= 0.0
        near_enough = np.abs(places - goal)[free].min(initial=around[-1]) + 0.75 * SPACING
        self._known = {(teammate.robot, teammate.immovable) for teammate in context.resting}
        self.pending = PendingSearch(
            context, lambda at: np.maximum(np.abs(at - goal) - near_enough, 0.0)
        )

    def _take(self, points: Array, context: Situation) -> None:
        # The lattice's last point is carried on toward the goal, as far as there is room.
        onward = points[-1] + _unit(context.goal - points[-1]) * 0.01 * np.arange(1, 9)
        fits = (_room(onward, context) >= 0.005) & (
            np.diff(np.abs(np.append(points[-1], onward) - context.goal)) < 0
        )
        points = np.append(points, onward[np.cumprod(fits) > 0][-1:])
        short = abs(points[-1] - context.goal)
        self.unreached = context.goal if short > _ARRIVED else None
        if self.unreached is None or self._is_worth_going(complex(points[-1]), context):
            self.mode, self.route = RouteMode.FOLLOWING, Route(points, context.clearance)
        elif self.route is None or len(self.route.ahead) > 5:
            self._leave_route(RouteMode.PARKED)

    def _is_worth_going(self, end: complex, context: Situation) -> bool:
        """The nearest place moves as the team does, so each new try must gain twice as much."""
        goal, last_end, tries = self._tried
        if abs(context.goal - goal) > _SAME_GOAL:
            goal, last_end, tries = context.goal, end, 0
        tries += abs(end - last_end) > 2.0 * _WORTHWHILE
        if (
            worth := abs(context.here - context.goal) - abs(end - context.goal)
            > _WORTHWHILE * 2.0**tries
        ):
            self._tried = goal, end, min(tries, 4)
        return worth

    def _is_needed(self, context: Situation) -> bool:
        """Whether there is more to the route than walls that a straight way would miss."""
        return self._forced or self.unreached is not None or self._meets(context.resting)

    def _meets(self, teammates: Sequence[Teammate]) -> bool:
        ahead = np.zeros(0) if self.route is None else self.route.ahead
        return any((np.abs(ahead - each.place) < each.reach).any() for each in teammates)

    @staticmethod
    def _room_on_straight_way(context: Situation) -> float:
        steps = math.ceil(abs(context.goal - context.here) / (2.0 * SPACING)) + 1
        way = np.linspace(context.here, context.goal, steps + 1)[1:]
        return float(context.clearance.to_outlines(way).min())


def _room(points: Array, context: Situation) -> Array:
    """Return the gaps to all that will not make way."""
    room = context.clearance.to_everything(points)
    for teammate in context.resting:
        if teammate.immovable:
            room = np.minimum(room, np.abs(points - teammate.place) - teammate.reach)
    return room


def _unit(offset: complex) -> complex:
    return offset / max(abs(offset), 1e-9)
