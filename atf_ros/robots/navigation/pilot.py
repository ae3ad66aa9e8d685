"""One robot's planning: its own route to its goal, unless it is giving way to a teammate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.robots.lidar.returns import Returns
from atf_ros.robots.models import Team
from atf_ros.robots.navigation.clearance import Clearance, Teammate
from atf_ros.robots.navigation.navigator import Navigator, RouteMode, Situation
from atf_ros.robots.navigation.right_of_way import PassingMode, Request, RightOfWay
from atf_ros.robots.navigation.search import Key
from atf_ros.robots.settings import SafetySettings

#: A robot takes a teammate to be at rest after these times, in s: an earlier one in the team, and
#: a later one. So of two that meet, one turns away first, and they do not mirror each other.
AT_REST_AFTER = 1.5, 3.0
#: Only teammates this near are planned round, in m.
_TEAMMATES_WITHIN = 5.0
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
        self._navigator, self._right_of_way = Navigator(), RightOfWay(robot, self._reach)
        self._requests: dict[int, tuple[float, Request]] = {}  # by sender, with when each came
        self._is_asking = False
        self._map_tiles: dict[Key, Array] = {}
        self._looked_again_for = complex(math.inf)
        self._tiles_saved, self._searched_at = _MOST_TILES_SAVED, -math.inf
        self.hindrance: Hindrance | None = None

    def on_request(self, request: Request, now: float) -> None:
        """Take a teammate's request, in place of its last."""
        self._requests.pop(request.sender, None)
        if self._robot in request.asked:
            self._requests[request.sender] = now, request

    def lead(self, here: complex) -> complex | None:
        """Return the offset to steer for, or None to follow the reference."""
        if (aside := self._right_of_way.aside) is not None:
            return aside.lead(here)
        if (route := self._navigator.route) is None:
            return None if self._navigator.mode is RouteMode.DIRECT else 0j
        return 0j if self._right_of_way.mode is PassingMode.WAITING else route.lead(here)

    def review(
        self, goal: complex, team: Array, still_for: Array, stuck: bool, now: float
    ) -> Request | None:
        """Take the team's positions and times at rest, (N,). Return what to tell teammates."""
        navigator, right_of_way = self._navigator, self._right_of_way
        here, seen = complex(team[self._robot]), np.zeros(0, dtype=complex)
        if (lidar := self._lidar) is not None:
            if navigator.unreached is not None and abs(goal - self._looked_again_for) > 0.5:
                self._looked_again_for = goal
                if lidar.forget_unseen_since(now - _FORGET_AFTER, here):
                    navigator.drop()
            team, seen = lidar.matcher.corrected(team), lidar.steady()
        reach = self._team.fleet[self._robot].radius + self._settings.obstacle_margin
        clearance = Clearance(self._team.workspace, reach, seen, self._map_tiles)
        resting = self._resting(goal, team, still_for, stuck, now)
        request = self._decide(Situation(now, here, goal, clearance, resting, stuck), team)
        self.hindrance = None
        if navigator.unreached is not None:
            is_taken = bool(clearance.to_everything(np.array([navigator.unreached]))[0] < 0.0)
            immovable = [each.robot for each in resting if each.immovable]
            self.hindrance = Hindrance(navigator.unreached, is_taken, immovable)
        was_asking = self._is_asking
        self._is_asking = right_of_way.mode in (PassingMode.ASKING, PassingMode.WAITING)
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
        was_giving_way = right_of_way.mode is PassingMode.GIVING_WAY
        right_of_way.answer(context, team, requests)
        if right_of_way.mode is PassingMode.GIVING_WAY:
            return None
        if was_giving_way:
            navigator.drop()
        navigator.head_for_goal(context)
        ahead = np.zeros(0, dtype=complex) if navigator.route is None else navigator.route.ahead
        return right_of_way.ask(context, team, ahead, is_asked=bool(requests))

    def _resting(
        self, goal: complex, team: Array, still_for: Array, stuck: bool, now: float
    ) -> list[Teammate]:
        distance = np.abs(team - team[self._robot])
        rest_after = np.where(np.arange(len(team)) < self._robot, *AT_REST_AFTER)
        # A robot that is stuck has met its teammates, even if they fidget.
        resting = (still_for >= rest_after) | (stuck & (distance < 1.0))
        resting &= distance < _TEAMMATES_WITHIN
        immovable = self._right_of_way.immovable(team, now)
        if self._navigator.unreached is not None:
            # Those that crowd round a goal which cannot be had are as near to theirs as they get.
            immovable |= set(np.flatnonzero(np.abs(team - goal) < 2.0 * self._reach).tolist())
        resting[list(immovable)] = True
        resting[self._robot] = False
        return [
            Teammate(other, complex(team[other]), float(self._reach[other]), other in immovable)
            for other in np.flatnonzero(resting).tolist()
        ]
