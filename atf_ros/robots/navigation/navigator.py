"""One robot's route to its goal: when it needs one, how it follows it, and why there is none."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from atf_ros.core.arrays import Array, Mask
from atf_ros.robots.navigation.clearance import LATTICE_SLACK, Clearance, Teammate
from atf_ros.robots.navigation.requests import directions
from atf_ros.robots.navigation.search import SPACING, Search

#: A route is taken where the straight way leaves less than the first gap, and dropped where it
#: leaves the second, in m. It is sought again once it is this deep in a margin.
_NEEDED_BELOW, _NEEDLESS_ABOVE, _CLOSED_BELOW = 0.03, 0.12, -0.02
#: A robot steers for a point this far along its route, in m, and this many times its gap further.
_LOOK_AHEAD, _LOOK_AHEAD_PER_GAP = 0.1, 1.5
#: It drives as if it had to stop where its route has bent by this much, in rad, or this far off.
_BEND, _SHORTEST_LEAD = 0.35, 0.3
#: A place is narrow if a teammate could pass on neither side, at these shares of its reach.
_PASSING_OFFSETS = np.array([[0.75, 1.5], [-0.75, -1.5]])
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
    nearest_teammate: float  # m
    passing_width: float  # m between its centre and the widest teammate's

    def is_narrow(self, way: Array) -> Mask:
        """Whether two robots could not pass freely at each point of a way, (M,)."""
        if len(way) < 2 or self.nearest_teammate == math.inf:
            return np.zeros(len(way), dtype=bool)
        beside = way + self.passing_width * _PASSING_OFFSETS[..., None] * 1j * directions(way)
        is_free = self.clearance.to_everything(beside) >= 0.0
        return np.asarray(~is_free.all(axis=1).any(axis=0))


class Route:
    """Points (M,) from where the robot was, of which those before `passed` are behind it."""

    def __init__(self, points: Array, clearance: Clearance) -> None:
        self.points, self.passed, self.is_finished = points, 0, False
        self._room, self._body = clearance.to_everything(points), clearance.body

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
        furthest = _LOOK_AHEAD_PER_GAP * self._body.comfort
        watched = self._room[self.passed : self.passed + math.ceil(furthest / SPACING)]
        look_ahead = _LOOK_AHEAD + _LOOK_AHEAD_PER_GAP * max(float(watched.min()), 0.0)
        steps = round(min(look_ahead, furthest) / SPACING)
        offset = complex(self.ahead[min(steps, len(self.ahead) - 1)] - here)
        if steps < len(self.ahead) - 1:
            onward = self.ahead[steps : steps + math.ceil(self._body.leash / SPACING)] - here
            straight = np.cumprod(np.abs(np.angle(onward * offset.conjugate())) < _BEND).sum()
            length = min(max(abs(onward[straight - 1]), _SHORTEST_LEAD), self._body.leash)
            return offset * length / max(abs(offset), 1e-9)
        # Once there, a robot stays, or pose noise would have it twitch.
        self.is_finished = abs(offset) <= _ARRIVED * (3.0 if self.is_finished else 1.0)
        return 0j if self.is_finished else offset


class PendingSearch:
    """A search that is spread over ticks, and the situation in which it began."""

    def __init__(
        self,
        situation: Situation,
        distance_to_go: Callable[[Array], Array],
        end_cost: Callable[[Array], Array] | None = None,
    ) -> None:
        costs = situation.clearance.costs(situation.here, situation.goal, situation.resting)
        self.situation = situation
        self.search = Search(situation.here, costs, distance_to_go, end_cost)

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
        self._known: dict[int, Teammate] = {}  # those at rest at the last search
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

    def start_afresh(self) -> None:
        """Search again at once, since the robot has been off its route."""
        self.pending, self.unreached, self._next_search = None, None, -math.inf
        self._goal = complex(math.inf)
        if self.route is None:
            self.mode = RouteMode.DIRECT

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
        room = _room_on_straight_way(context)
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
            newcomers = [each for each in context.resting if not self._is_known(each)]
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
        self._known = {teammate.robot: teammate for teammate in context.resting}
        self.pending = PendingSearch(
            context, lambda at: np.maximum(np.abs(at - goal) - near_enough, 0.0)
        )

    def _take(self, points: Array, context: Situation) -> None:
        # The lattice's last point is carried on toward the goal, as far as there is room.
        onward = points[-1] + _unit(context.goal - points[-1]) * 0.01 * np.arange(1, 9)
        fits = (_room(onward, context) >= 0.005) & context.clearance.is_within_bounds(
            onward, LATTICE_SLACK
        )
        fits &= np.diff(np.abs(np.append(points[-1], onward) - context.goal)) < 0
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

    def _is_known(self, teammate: Teammate) -> bool:
        known = self._known.get(teammate.robot)
        is_alike = known is not None and known.immovable == teammate.immovable
        return is_alike and known is not None and abs(known.place - teammate.place) < LATTICE_SLACK


def _room_on_straight_way(context: Situation) -> float:
    """Return the least gap, or none in a narrow place where teammates must know the route."""
    distance = abs(context.goal - context.here)
    way = np.linspace(context.here, context.goal, math.ceil(distance / (2.0 * SPACING)) + 2)[1:]
    room = float(context.clearance.to_outlines(way).min())
    may_meet = context.nearest_teammate < 2.0 * distance + context.passing_width
    return min(room, 0.0) if may_meet and room > 0.0 and context.is_narrow(way).any() else room


def _room(points: Array, context: Situation) -> Array:
    """Return the gaps to all that will not make way."""
    room = context.clearance.to_everything(points)
    for teammate in context.resting:
        if teammate.immovable:
            room = np.minimum(room, np.abs(points - teammate.place) - teammate.reach)
    return room


def _unit(offset: complex) -> complex:
    return offset / max(abs(offset), 1e-9)
