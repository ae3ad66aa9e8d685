"""Plans for the robots held here, and for none of them until it is needed."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask
from atf_ros.robots.barrier.surroundings import ROBOT_MARGIN
from atf_ros.robots.lidar.returns import Returns
from atf_ros.robots.models import Fleet, Workspace
from atf_ros.robots.navigation.clearance import Clearance, Teammate
from atf_ros.robots.navigation.navigator import Navigator, Situation
from atf_ros.robots.navigation.right_of_way import Request, RightOfWay
from atf_ros.robots.navigation.search import Key

#: Routes are reviewed with this period, in s.
REVIEW_PERIOD = 0.4
#: A robot is at rest, or stuck, if it stays within this distance, in m.
_STILL = 0.08
#: It takes a teammate to be at rest after these times, in s: an earlier one in the team, and a
#: later one. So of two that meet, one turns away first, and they do not mirror each other.
_AT_REST_AFTER = 1.5, 3.0
_STUCK_AFTER = 3.0
#: It is also stuck after wasting this much travel on detours, and in traffic this near, in m.
_MOST_WASTE, _MOST_WASTE_IN_TRAFFIC, _TRAFFIC_WITHIN = 2.5, 8.0, 1.5
#: Only teammates this near are planned round, in m.
_TEAMMATES_WITHIN = 5.0
#: Before a robot gives up, it forgets what it has not seen for this long, in s, and looks again.
_OLD_NEWS = 10.0


class Hindrance(NamedTuple):
    """Why a robot stays short of its `goal`, x + iy."""

    goal: complex
    is_taken: bool  # by something fixed
    teammates: Sequence[int]  # that would not make way

    def words(self, names: Sequence[str]) -> str:
        """Say it."""
        place = f"its place, ({self.goal.real:.2f}, {self.goal.imag:.2f})"
        if self.is_taken:
            return f"{place}, is in or too near a wall or an obstacle"
        if self.teammates:
            who = ", ".join(names[teammate] for teammate in self.teammates)
            return f"{who} stands between it and {place}, and does not make way"
        return f"no way that is wide enough leads to {place}"


class _Pilot:
    """What one robot keeps for planning."""

    def __init__(self, robot: int, radii: Array) -> None:
        self.reach = radii + radii[robot] + ROBOT_MARGIN
        self.navigator = Navigator()
        self.right_of_way = RightOfWay(robot, self.reach, self.navigator)
        self.map_tiles: dict[Key, Array] = {}
        self.looked_again_for: complex = complex(math.inf)
        self.hindrance: Hindrance | None = None


class Planner:
    """Replaces the way to a reference by a route, where that is closed. Points are x + iy."""

    def __init__(
        self, team: Fleet, held: Indices, workspace: Workspace, lidars: Mapping[int, Returns]
    ) -> None:
        """Take the `lidars` by row, which may be added later."""
        self._held, self._workspace, self._lidars = held, workspace, lidars
        self._radii, self._guarded = team.column("radius"), team.column("safety")[held]
        self._pilots: dict[int, _Pilot] = {}
        self._rest_place = np.full(len(team), np.inf, dtype=complex)
        self._rest_since, self._free_at = np.zeros(len(team)), np.zeros(len(held))
        self._reviewed_at = -math.inf
        #: Whether each robot of the team is at rest, as last reviewed.
        self.at_rest: Mask = np.zeros(len(team), dtype=bool)

    @property
    def requests(self) -> list[Request]:
        """What the robots held here ask of their teammates."""
        return [p.right_of_way.request for p in self._pilots.values() if p.right_of_way.request]

    @property
    def hindrances(self) -> dict[int, Hindrance]:
        """Why some rows cannot reach their goals."""
        return {row: p.hindrance for row, p in self._pilots.items() if p.hindrance is not None}

    @property
    def is_urgent(self) -> bool:
        """Whether a robot is searching, with neither a route nor a place to park meanwhile."""
        navigators = (pilot.navigator for pilot in self._pilots.values())
        return any(n.is_searching and n.route is None and not n.parked for n in navigators)

    def is_due(self, now: float) -> bool:
        """Whether it is time for `review`."""
        return not 0.0 <= now - self._reviewed_at < REVIEW_PERIOD - 1e-6

    def review(
        self,
        now: float,
        team: Array,
        goals: Callable[[], Array],
        held_back: Mask,
        waste: Array,
        heard: Sequence[Request],
    ) -> None:
        """Take the team's places (N,), which rows are held back, and their wasted travel."""
        self._reviewed_at = now
        moved = ~(np.abs(team - self._rest_place) < _STILL) | (self._rest_since > now)
        self._rest_place[moved], self._rest_since[moved] = team[moved], now
        self._free_at = np.where(moved[self._held], now, self._free_at)
        self.at_rest = now - self._rest_since >= _AT_REST_AFTER[0]
        stuck = (waste > _MOST_WASTE) | (held_back & (now - self._free_at >= _STUCK_AFTER))
        for row in np.flatnonzero(stuck & (waste < _MOST_WASTE_IN_TRAFFIC)).tolist():
            stuck[row] = not self._is_in_open_traffic(row, team, now)
        self._free_at[stuck] = now
        wanted = stuck | (self._workspace.floor is not None)
        wanted[[*self._lidars, *self._pilots]] = True
        wanted |= np.isin(self._held, [robot for request in heard for robot in request.asked])
        if not len(rows := np.flatnonzero(wanted & self._guarded)):
            return
        for row, goal in zip(rows.tolist(), goals()[rows].tolist(), strict=True):
            if math.isfinite(abs(goal)):
                self._review_one(row, now, team, goal, bool(stuck[row]), heard)

    def work(self) -> bool:
        """Search one more tile for each robot that is searching, and return whether any was."""
        searching = [p.navigator for p in self._pilots.values() if p.navigator.is_searching]
        for navigator in searching:
            navigator.work()
        return bool(searching)

    def steer(self, position: Array, lead: Array) -> tuple[Array, Mask | None]:
        """Return the offsets (n,) to steer for, and which rows follow a plan, if any do."""
        planned = np.zeros(len(lead), dtype=bool) if self._pilots else None
        for row, pilot in self._pilots.items():
            route = pilot.navigator.route
            if planned is not None and (route is not None or pilot.navigator.parked):
                standing = route is None or pilot.right_of_way.waits
                lead[row] = 0.0 if route is None or standing else route.lead(position[row])
                planned[row] = True
        return lead, planned

    def _is_in_open_traffic(self, row: int, team: Array, now: float) -> bool:
        """Among moving teammates, with no wall in sight, detours are quicker than any plan."""
        lidar, robot = self._lidars.get(row), self._held[row]
        if self._workspace.floor is not None or (lidar is not None and len(lidar.points)):
            return False
        passing = (np.abs(team - team[robot]) < _TRAFFIC_WITHIN) & (
            now - self._rest_since < _STUCK_AFTER
        )
        return int(passing.sum()) > int(passing[robot])

    def _review_one(
        self,
        row: int,
        now: float,
        team: Array,
        goal: complex,
        stuck: bool,
        heard: Sequence[Request],
    ) -> None:
        robot, lidar = int(self._held[row]), self._lidars.get(row)
        pilot = self._pilots.get(row) or self._pilots.setdefault(row, _Pilot(robot, self._radii))
        here, navigator, seen = complex(team[robot]), pilot.navigator, np.zeros(0, dtype=complex)
        if lidar is not None:
            team = lidar.matcher.corrected(team)
            if navigator.unreached is not None and abs(goal - pilot.looked_again_for) > 0.5:
                pilot.looked_again_for = goal
                if lidar.forget_unseen_since(now - _OLD_NEWS, here):
                    navigator.drop()
            seen = lidar.steady()
        immovable = pilot.right_of_way.immovable(team, now)
        rest_after = np.where(np.arange(len(team)) < robot, *_AT_REST_AFTER)
        # A robot that is stuck has met its teammates, even if they fidget.
        resting = (now - self._rest_since >= rest_after) | (stuck & (np.abs(team - here) < 1.0))
        resting &= np.abs(team - here) < _TEAMMATES_WITHIN
        if navigator.unreached is not None:
            # Those that crowd round a goal which cannot be had are as near to theirs as they get.
            immovable |= set(np.flatnonzero(np.abs(team - goal) < 2.0 * pilot.reach).tolist())
            immovable.discard(robot)
        resting[list(immovable)], resting[robot] = True, False
        teammates = [
            Teammate(other, complex(team[other]), float(pilot.reach[other]), other in immovable)
            for other in np.flatnonzero(resting).tolist()
        ]
        clearance = Clearance(self._workspace, self._radii[robot], seen, pilot.map_tiles)
        situation = Situation(now, here, goal, clearance, teammates, stuck)
        pilot.right_of_way.review(situation, team, [r for r in heard if r.robot != robot])
        pilot.hindrance = None
        if navigator.unreached is not None:
            is_taken = bool(clearance.to_everything(np.array([navigator.unreached]))[0] < 0.0)
            pilot.hindrance = Hindrance(navigator.unreached, is_taken, sorted(immovable))
