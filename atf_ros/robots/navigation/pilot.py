"""One robot's planning: its own route to its goal, unless it is giving way to a teammate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.robots.lidar.returns import Returns
from atf_ros.robots.models import Team
from atf_ros.robots.navigation.clearance import Body, Clearance, Teammate
from atf_ros.robots.navigation.navigator import Navigator, RouteMode, Situation
from atf_ros.robots.navigation.requests import Request
from atf_ros.robots.navigation.right_of_way import RightOfWay
from atf_ros.robots.navigation.search import Key
from atf_ros.robots.settings import SafetySettings

#: A robot takes a teammate to be at rest after these times, in s: an earlier one in the team, and
#: a later one. So of two that meet, one turns away first, and they do not mirror each other.
AT_REST_AFTER = 1.5, 3.0
#: Only teammates this near are planned round, in m.
_TEAMMATES_WITHIN = 5.0
#: A route keeps a gap of this share of the leash where it can, within these limits, in m.
_COMFORT_SHARE, _COMFORT = 0.25, (0.2, 0.6)
#: An ideal robot follows a route as if its leash were this long, in m.
_IDEAL_LEASH = 0.3
#: A robot that is stuck has met the teammates within this gap, in m, even if they fidget.
_MET_WITHIN = 0.7
#: Before a robot gives up, it forgets what it has not seen for this long, in s, and looks again.
_FORGET_AFTER = 10.0
#: A search gets up to this many tiles, of about 1 ms each, after a command. Unless the robot waits
#: for it, it gets only this many a second, of which this many may be saved up.
TILES_A_TICK, _TILES_A_SECOND, _MOST_TILES_SAVED = 4, 30.0, 400.0


class Hindrance(NamedTuple):
    """Why a robot stays short of its `goal`, x + iy."""

    goal: complex
    is_taken: bool  # by something fixed
    teammates: Sequence[int]  # that would not make way

    def words(self, names: Sequence[str]) -> str:
        """Say it."""
        goal = f"its goal, ({self.goal.real:.2f}, {self.goal.imag:.2f})"
        if self.is_taken:
            return f"{goal}, is in or too near a wall or an obstacle"
        if self.teammates:
            who = ", ".join(names[teammate] for teammate in self.teammates)
            return f"{who} stands between it and {goal}, and does not make way"
        return f"no way that is wide enough leads to {goal}"


class Pilot:
    """Chooses between a `Navigator` and a `RightOfWay`, which know nothing of each other."""

    def __init__(
        self, team: Team, robot: int, lidar: Returns | None, settings: SafetySettings
    ) -> None:
        self._team, self._robot, self._lidar, self._settings = team, robot, lidar, settings
        self._reach = (
            team.fleet.column("radius") + team.fleet[robot].radius + settings.teammate_margin
        )
        self._navigator, self._right_of_way = (
            Navigator(),
            RightOfWay(robot, self._reach, team.fleet),
        )
        model, bounds = team.fleet[robot], team.bounds
        leash = model.leash if model.has_limits else _IDEAL_LEASH
        self._body = Body(
            model.radius + settings.obstacle_margin,
            float(np.clip(_COMFORT_SHARE * leash, *_COMFORT)),
            leash,
            None if bounds is None else np.array((bounds.lower[robot], bounds.upper[robot])),
        )
        self._requests: dict[int, tuple[float, Request]] = {}  # by sender, with when each came
        self._is_asking = False
        self._map_tiles: dict[Key, Array] = {}
        self._looked_again_for = complex(math.inf)
        self._tiles_saved, self._searched_at = _MOST_TILES_SAVED, -math.inf
        self.hindrance: Hindrance | None = None

    def on_request(self, request: Request, now: float) -> None:
        """Take a teammate's request, in place of its last."""
        self._requests.pop(request.sender, None)
        if request.asked or len(request.route) > 1 or request.is_aside:
            self._requests[request.sender] = now, request

    def lead(self, here: complex) -> complex | None:
        """Return the offset to steer for, or None to follow the reference."""
        if (aside := self._right_of_way.aside) is not None:
            offset = aside.lead(here)
            return 0j if self._right_of_way.asking.must_wait else offset
        if (route := self._navigator.route) is None:
            return None if self._navigator.mode is RouteMode.DIRECT else 0j
        return 0j if self._right_of_way.asking.must_wait else route.lead(here)

    def review(
        self, goal: complex, team: Array, still_for: Array, stuck: bool, now: float
    ) -> Request | None:
        """Take the team's positions and times at rest, (N,). Return what to tell teammates."""
        navigator = self._navigator
        here, seen = complex(team[self._robot]), np.zeros(0, dtype=complex)
        if (lidar := self._lidar) is not None:
            if navigator.unreached is not None and abs(goal - self._looked_again_for) > 0.5:
                self._looked_again_for = goal
                if lidar.forget_unseen_since(now - _FORGET_AFTER, here):
                    navigator.drop()
            team, seen = lidar.matcher.corrected(team), lidar.steady()
        clearance = Clearance(self._team.workspace, self._body, seen, self._map_tiles)
        resting = self._resting(goal, team, still_for, stuck, now)
        others = np.arange(len(team)) != self._robot
        nearest = float(np.abs(team[others] - here).min(initial=math.inf))
        traffic = nearest, float(self._reach[others].max(initial=0.0))
        request = self._decide(
            Situation(now, here, goal, clearance, resting, stuck, *traffic), team
        )
        self.hindrance = None
        if navigator.unreached is not None:
            is_taken = bool(clearance.to_everything(np.array([navigator.unreached]))[0] < 0.0)
            immovable = [each.robot for each in resting if each.immovable]
            self.hindrance = Hindrance(navigator.unreached, is_taken, immovable)
        was_asking, self._is_asking = self._is_asking, request is not None
        return request or (Request(self._robot, [], np.array([here])) if was_asking else None)

    def search(self, now: float) -> bool:
        """Search one tile if there is a search and the budget allows, and return whether it did."""
        if self._right_of_way.pending is not None:
            self._right_of_way.search()
            return True
        if self._navigator.pending is None:
            return False
        earned, self._searched_at = _TILES_A_SECOND * (now - self._searched_at), now
        self._tiles_saved = min(self._tiles_saved + earned, _MOST_TILES_SAVED)
        if self._tiles_saved < 1.0 and self._navigator.mode is not RouteMode.DIRECT:
            return False
        self._tiles_saved = max(self._tiles_saved - 1.0, 0.0)
        self._navigator.search()
        return True

    def _decide(self, context: Situation, team: Array) -> Request | None:
        navigator, right_of_way = self._navigator, self._right_of_way
        oldest = context.time - self._settings.request_timeout
        requests = [request for at, request in self._requests.values() if at > oldest]
        others = [each for each in context.resting if each.robot not in right_of_way.leaders]
        if (was_aside := right_of_way.aside) is None:
            navigator.head_for_goal(replace(context, resting=others))
        request = right_of_way.review(context, team, navigator.route, requests)
        if was_aside and right_of_way.aside is None:
            navigator.start_afresh()
        return request

    def _resting(
        self, goal: complex, team: Array, still_for: Array, stuck: bool, now: float
    ) -> list[Teammate]:
        distance = np.abs(team - team[self._robot])
        rest_after = np.where(np.arange(len(team)) < self._robot, *AT_REST_AFTER)
        resting = (still_for >= rest_after) | (stuck & (distance < self._reach + _MET_WITHIN))
        resting &= distance < _TEAMMATES_WITHIN
        immovable = self._right_of_way.asking.immovable(team, now)
        if self._navigator.unreached is not None:
            # Those that crowd round a goal which cannot be had are as near to theirs as they get.
            immovable |= set(np.flatnonzero(np.abs(team - goal) < 2.0 * self._reach).tolist())
        resting[list(immovable)] = True
        resting[self._robot] = False
        return [
            Teammate(other, complex(team[other]), float(self._reach[other]), other in immovable)
            for other in np.flatnonzero(resting).tolist()
        ]
