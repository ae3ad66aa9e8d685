"""Decides which of the robots held here need a route, and plans for none until one does."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask
from atf_ros.robots.lidar.returns import Returns
from atf_ros.robots.models import Team
from atf_ros.robots.navigation.pilot import AT_REST_AFTER, TILES_A_TICK, Pilot
from atf_ros.robots.navigation.requests import Request
from atf_ros.robots.settings import SafetySettings
from atf_ros.robots.team.teammates import Teammates

#: Routes are reviewed with this period, in s.
_REVIEW_PERIOD = 0.4
#: A robot is stuck if it is held back, and has not moved for this long, in s.
_STUCK_AFTER = 3.0
#: It is also stuck after wasting this much travel on detours, and in traffic within this gap, in m.
_MOST_WASTE, _MOST_WASTE_IN_TRAFFIC, _TRAFFIC_WITHIN = 2.5, 8.0, 1.25


class Planner:
    """Keeps a pilot for each row that needs one. Points are x + iy, in m.

    A review takes the robot's goal, which only its agent can work out. So a row is first listed in
    `awaiting_goal`, and is reviewed once `on_goal` has been called for it, from any thread.
    """

    def __init__(
        self,
        team: Team,
        held: Indices,
        teammates: Teammates,
        lidars: Mapping[int, Returns],
        settings: SafetySettings,
    ) -> None:
        self._team, self._held, self._teammates = team, held, teammates
        self._lidars, self._settings = lidars, settings
        self.pilots: dict[int, Pilot] = {}
        #: By row, whether the robot is stuck.
        self.awaiting_goal: dict[int, bool] = {}
        self._goals: dict[int, complex] = {}
        #: Whether a detour or the barrier has held each robot back since its last review.
        self.held_back: Mask = np.zeros(len(held), dtype=bool)
        self._reviewed_at = np.full(len(held), -np.inf)
        self._stuck_at = np.full(len(held), -np.inf)

    def wants_goal(self, row: int) -> bool:
        """Whether a robot's review waits for `on_goal`."""
        return row in self.awaiting_goal and row not in self._goals

    def on_goal(self, row: int, goal: complex) -> None:
        """Take where a robot's own cost is least."""
        self._goals[row] = goal

    def on_request(self, row: int, request: Request, now: float) -> None:
        """Take a teammate's request to make way."""
        if row in self.pilots or self._held[row] in request.asked:
            self._pilot(row).on_request(request, now)

    def at_rest(self) -> Mask:
        """Return which teammates in each robot's table were at rest at its last review, (n, K)."""
        return self._reviewed_at[:, None] - self._teammates.still_since >= AT_REST_AFTER[0]

    def plan(
        self, steering: Mask, waste: Array, now: float, has_time: Callable[[], bool]
    ) -> list[Request]:
        """Review and search for the rows that are `steering`. Return what they tell teammates."""
        table, requests = self._teammates, []
        for row in [row for row in self.awaiting_goal if row in self._goals and steering[row]]:
            stuck, goal = self.awaiting_goal.pop(row), self._goals.pop(row)
            if math.isfinite(abs(goal)):
                still_for = now - table.by_robot(row, table.still_since, unheard=now)
                team = table.by_robot(row, table.positions)
                requests.append(self._pilot(row).review(goal, team, still_for, stuck, now))
        period_began = _REVIEW_PERIOD * math.floor(now / _REVIEW_PERIOD + 1e-6) - 1e-6
        if (due := steering & (self._reviewed_at < period_began)).any():
            self._ask_for_goals(due, waste, now)
        for row, pilot in self.pilots.items():
            for _ in range(TILES_A_TICK if steering[row] else 0):
                if not (has_time() and pilot.search(now)):
                    break
        return [request for request in requests if request is not None]

    def _pilot(self, row: int) -> Pilot:
        if row not in self.pilots:
            robot = int(self._held[row])
            self.pilots[row] = Pilot(self._team, robot, self._lidars.get(row), self._settings)
        return self.pilots[row]

    def _ask_for_goals(self, due: Mask, waste: Array, now: float) -> None:
        table = self._teammates
        table.note_stillness(due, now)
        free_at = np.maximum(table.still_since[~table.is_other], self._stuck_at)
        stuck = due & ((waste > _MOST_WASTE) | (self.held_back & (now - free_at >= _STUCK_AFTER)))
        for row in np.flatnonzero(stuck & (waste < _MOST_WASTE_IN_TRAFFIC)).tolist():
            stuck[row] = not self._is_in_open_traffic(row, now)
        self._reviewed_at[due], self._stuck_at[stuck], self.held_back[due] = now, now, False
        wanted = stuck | (self._team.workspace.floor is not None)
        wanted[[*self.pilots, *(row for row, each in self._lidars.items() if each.has_scanned)]] = (
            True
        )
        wanted &= due & self._team.fleet.column("safety")[self._held]
        for row in np.flatnonzero(wanted).tolist():
            self.awaiting_goal[row] = self.awaiting_goal.get(row) or bool(stuck[row])

    def _is_in_open_traffic(self, row: int, now: float) -> bool:
        """Among moving teammates, with no wall in sight, detours are quicker than any plan."""
        table, lidar = self._teammates, self._lidars.get(row)
        if self._team.workspace.floor is not None or (lidar is not None and len(lidar.points)):
            return False
        positions, others = table.positions[row], table.is_other[row]
        near = np.abs(positions - positions[~others]) < table.touching[row] + _TRAFFIC_WITHIN
        return bool((near & others & (now - table.still_since[row] < _STUCK_AFTER)).any())
