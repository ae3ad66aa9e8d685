"""Who goes first where only one fits: priority inheritance, as in PIBT (Okumura et al., 2022).

Robots tell each other their routes. One keeps off the route of any that goes before it, and takes
on that one's priority to clear its own way aside. Robots that pass a narrow place in the same
direction queue, and share the best priority among them, so that the place changes hands rarely.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.robots.models import Fleet
from atf_ros.robots.navigation.asking import PASSED_BY, Asking
from atf_ros.robots.navigation.clearance import LATTICE_SLACK, Teammate
from atf_ros.robots.navigation.navigator import PendingSearch, Route, Situation
from atf_ros.robots.navigation.refuge import Refuges
from atf_ros.robots.navigation.requests import (
    Encounter,
    Priority,
    Request,
    encounter,
    leads_on,
    thinned,
)

#: A robot keeps this gap to the one before it in a queue, in m.
_QUEUE_GAP = 0.25
#: It leaves the way to a narrow place this far before it, in m, unless it would be through this
#: long before the other, in s.
_GIVE_WAY_WITHIN, _TIME_TO_SPARE = 1.5, 8.0
#: Of two that are level to within this, in m, the earlier in the team is the first in a queue.
_LEVEL = 0.1
#: Two robots whose goals lie the wrong way round in a corridor would push each other to and fro.
#: So a robot puts up with this many pushes from one teammate, and forgets them after this, in s.
_MOST_PUSHES, _PUSHES_KEPT_FOR = 1, 300.0


class RightOfWay:
    """One robot's side of it. `reach` (N,) is how far its centre keeps from each teammate's.

    The robot follows the route `aside` while it has one.
    """

    def __init__(self, robot: int, reach: Array, fleet: Fleet) -> None:
        self._robot, self._reach, self._speed = robot, reach, fleet.column("fastest")
        self.asking = Asking(reach, fleet)
        self.aside: Route | None = None
        self.pending: PendingSearch | None = None
        #: The teammates that are before it in a queue, and so are not to be passed.
        self.leaders: set[int] = set()
        self._priority: Priority | None = None  # while it has somewhere to go
        self._last_ticket, self._is_telling = 0, False
        self._heeded: list[Request] = []  # the first goes first
        self._refuges: Refuges | None = None  # that the search is among
        self._next_search = -math.inf
        self._pushed: Counter[int] = Counter()  # how often each has driven it ahead of itself
        self._pushed_at = -math.inf

    def review(
        self, context: Situation, team: Array, route: Route | None, requests: Sequence[Request]
    ) -> Request | None:
        """Take the robot's own route and its teammates' requests. Return its own, if it has one."""
        own = np.zeros(0, dtype=complex) if route is None else thinned(route.ahead)
        narrow = context.is_narrow(own)
        met = {
            each.sender: found
            for each in requests
            if not each.is_aside and each.sender not in self.asking.refused
            if (found := encounter(own, narrow, each.route, self._reach[each.sender]))
        }
        self._update_priority(route is not None, requests, met)
        heeded = [
            each for each in requests if self._must_heed(each, met.get(each.sender), own, context)
        ]
        self._heeded = sorted(heeded, key=lambda each: (each.priority, each.sender))
        self._give_way(context, team, requests)

        driven = self.aside or route
        ahead = own[:0] if driven is None else driven.ahead
        self.leaders, queued_behind = set(), []
        for each in requests if self.aside is None else ():
            if (found := met.get(each.sender)) and self._follows(each.sender, found):
                self.leaders.add(each.sender)
                reach, next_steps = self._reach[each.sender], own[:6, None]
                is_merging = np.abs(next_steps - each.route).min() < reach
                if is_merging and -found.lead < reach + _QUEUE_GAP:
                    queued_behind.append(each.sender)
        spared = {*self.leaders, *(each.sender for each in self._heeded if self.aside)}
        self.asking.review(context, team, ahead, queued_behind, spared, bool(self._heeded))
        asked = sorted(self.asking.asked)
        # Those that wait beside a door must know of a robot until it has driven past them.
        self._is_telling = driven is not None and bool(self._is_telling or narrow.any())
        if driven is None or not (asked or self.aside or self._is_telling):
            return None
        return Request(self._robot, asked, thinned(ahead), self._priority_in_force)

    def search(self) -> None:
        """Search one tile for a place aside, and give way once one is found."""
        pending, refuges = self.pending, self._refuges
        if pending is None or refuges is None or (points := pending.step()) is None:
            return
        self.pending, first = None, self._heeded[0]
        if refuges.distance_to_go(points[-1:])[0] > 0.0:
            # It is cornered, so the other must give way instead. This is PIBT's backtracking.
            if self._priority is not None and not first.is_aside:
                self._priority, self.aside = Priority(first.priority.ticket - 1, self._robot), None
            return
        is_near_goal = abs(points[-1] - first.route[-1]) < self._reach[first.sender] + PASSED_BY
        if self.aside is None and is_near_goal and refuges.is_ahead(points[-1:])[0]:
            self._pushed[first.sender] += 1
            self._pushed_at = pending.situation.time
        self.aside = Route(refuges.against_wall(points), pending.situation.clearance)

    @property
    def _priority_in_force(self) -> Priority:
        if self.aside is not None and self._heeded:
            best = self._heeded[0].priority
            return best._replace(inherited=best.inherited + 1)
        return self._priority or Priority(self._last_ticket + 1, self._robot)

    def _update_priority(
        self, has_route: bool, requests: Sequence[Request], met: dict[int, Encounter]
    ) -> None:
        self._last_ticket = max([self._last_ticket, *(each.priority.ticket for each in requests)])
        if not has_route:
            self._priority = None
            return
        own = self._priority or Priority(self._last_ticket + 1, self._robot)
        alongside = [
            each.priority
            for each in requests
            if (found := met.get(each.sender)) and not found.is_head_on and self.aside is None
        ]
        self._priority = min([own, *alongside])

    def _follows(self, teammate: int, found: Encounter) -> bool:
        return not found.is_head_on and found.lead < (_LEVEL if teammate < self._robot else -_LEVEL)

    def _must_heed(
        self, request: Request, found: Encounter | None, own: Array, context: Situation
    ) -> bool:
        """Whether the robot is to keep off a teammate's route."""
        sender, mine = request.sender, self._priority
        is_kept = self.aside is not None and any(each.sender == sender for each in self._heeded)
        if context.time - self._pushed_at > _PUSHES_KEPT_FOR:
            self._pushed.clear()
        # Where two goals overlap, making way would only swap who is kept from theirs.
        rivals = (
            not request.is_aside and abs(request.route[-1] - context.goal) < self._reach[sender]
        )
        if rivals or (self._pushed[sender] > _MOST_PUSHES and not is_kept):
            return False
        goes_first = mine is None or (request.priority, sender) < (mine, self._robot)
        if found is not None and found.is_head_on and goes_first:
            to_spare = found.their_entry / self._speed[sender]
            to_spare -= found.to_exit / self._speed[self._robot]
            if is_kept or (found.to_entry < _GIVE_WAY_WITHIN and to_spare < _TIME_TO_SPARE):
                return True
        if self._robot not in request.asked:
            is_near = np.abs(request.route - context.here).min() < self._reach[sender] + PASSED_BY
            return is_kept and goes_first and bool(is_near) and not request.is_aside
        if self.aside is not None:
            is_first = (request.priority, sender) < (self._priority_in_force, self._robot)
            return is_kept or is_first or self.aside.is_finished
        if found is not None and not found.is_head_on:
            return self._follows(sender, found)
        return goes_first and (
            context.stuck or request.is_aside or not leads_on(own, request.route)
        )

    def _give_way(self, context: Situation, team: Array, requests: Sequence[Request]) -> None:
        """Begin, keep or end giving way."""
        if not self._heeded:
            self.aside = self.pending = None
            return
        if self.pending is not None or context.time < self._next_search:
            return
        askers = {each.sender for each in self._heeded}
        # Of two that make for one place aside, the earlier in the team has it.
        taken = {
            each.sender: complex(each.route[-1])
            for each in requests
            if each.is_aside and each.sender < self._robot and each.sender not in askers
        }
        others = [each for each in context.resting if each.robot not in {*askers, *taken}]
        others += [Teammate(t, place, self._reach[t], False) for t, place in taken.items()]
        own_reach, aside = float(self._reach[self._robot]), self.aside
        coming = [
            each
            for each in requests
            if each.sender in askers
            or (not each.is_aside and each.priority <= self._heeded[0].priority)
        ]
        refuges = Refuges(coming, self._reach, own_reach, context.clearance, others)
        end = context.here if aside is None or aside.is_finished else aside.points[-1]
        if aside is not None and refuges.still_serves(end):
            is_taken = any(abs(end - each.place) < each.reach - LATTICE_SLACK for each in others)
            is_open = not (is_taken or context.stuck or aside.has_closed(context.clearance))
            if aside.is_finished or is_open:
                return
        self._next_search, self._refuges = context.time + 1.0, refuges
        others = [*others, *(Teammate(t, team[t], self._reach[t], True) for t in askers)]
        on_the_spot = replace(context, goal=context.here, resting=others)
        self.pending = PendingSearch(on_the_spot, refuges.distance_to_go, refuges.cost)
