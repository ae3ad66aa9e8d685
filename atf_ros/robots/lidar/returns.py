"""What one robot's lidar has shown it: things that stand, and things that move."""

from __future__ import annotations

import math

import numpy as np

from atf_ros.core.arrays import Array, Mask, as_points
from atf_ros.robots.lidar.scan import SAME_PLACE, USED_WITHIN, Scan, Sweep, outside
from atf_ros.robots.lidar.teammate_matching import TeammateMatcher
from atf_ros.robots.models import Fleet
from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.settings import SafetySettings

#: Returns are remembered within this range, in m.
KEPT_WITHIN = 15.0
#: A thing that has been seen in one place for this long, in s, is planned round.
STEADY_AFTER = 0.7

_SPACING = 0.02  # m
#: A beam with no return may be a lost packet, so a point outlives it by this long, in s. A point
#: just outside the blind zone, in m, may have moved into it, and gets the longer time.
_UNSEEN_TIME, _UNSEEN_TIME_NEAR, _NEAR_BLIND = 0.3, 2.0, 0.25


class Returns:
    """Points x + iy in the frame of the robot's pose, so that they drift with it.

    A point is forgotten once the lidar has looked at its place again. Until then, as in the blind
    zone or round a corner, it is remembered.
    """

    def __init__(self, team: Fleet, robot: int, settings: SafetySettings) -> None:
        self._robot, self._model, self._settings = robot, team[robot], settings
        self.has_scanned = False
        self._radius = team.column("radius")
        self.matcher = TeammateMatcher(team, robot)
        self.points: Array = np.zeros(0, dtype=complex)
        self._first_seen, self._last_seen, self._seen_from = np.zeros((3, 0))  # s, s and m
        self._previous: Sweep | None = None
        #: Whether something has lately moved nearby.
        self.sees_motion = False
        self._motion_at = -math.inf

    def take(self, scan: Scan, pose: Pose, team: Array, now: float) -> None:
        """Take a scan made at `pose`, and where the team says that it is, (N,)."""
        sweep, here = Sweep(scan, pose), complex(*pose[:2])
        found = sweep.points(sweep.ranges < USED_WITHIN)
        found = found[np.abs(found - here) > self._model.own_returns]
        found = found[~_crowded(found)]
        near = np.abs(team - here) < USED_WITHIN + self._radius
        near[self._robot] = False
        self.matcher.look(sweep, found, team, near)
        # The filter has a limit for each teammate already.
        found = found[outside(found, team[near], self._radius[near]) > 0.02]

        first_seen, is_new = self._recognise(found, sweep.origin, now)
        new = found[
            is_new & (np.abs(found - here) < self._model.radius + self._settings.moving_gap)
        ]
        if self._have_moved(
            new[outside(new, self.matcher.corrected(team)[near], self._radius[near]) > 0.15]
        ):
            self._motion_at = now
        self.sees_motion = 0.0 <= now - self._motion_at < self._settings.moving_wait
        self._keep(~self._looked_at(sweep, now) & (np.abs(self.points - here) < KEPT_WITHIN))
        self.points = np.concatenate((found, self.points))
        self._first_seen = np.concatenate((first_seen, self._first_seen))
        self._last_seen = np.concatenate((np.full(len(found), now), self._last_seen))
        self._seen_from = np.concatenate((np.abs(found - sweep.origin), self._seen_from))
        self._keep(~_crowded(self.points))
        self._previous, self.has_scanned = sweep, True

    def steady(self) -> Array:
        """Return the points that are not passing by."""
        return self.points[self._last_seen - self._first_seen >= STEADY_AFTER]

    def forget_unseen_since(self, time: float, here: complex) -> bool:
        """Drop the points that are neither recent nor near, and return whether there were any."""
        kept = (self._last_seen >= time) | (np.abs(self.points - here) < self._model.radius + 0.3)
        self._keep(kept)
        return not kept.all()

    def move_frame(self, change: Pose) -> None:
        """Carry the points along with a correction of the pose."""
        self.points = complex(change.x, change.y) + np.exp(1j * change.heading) * self.points
        self._previous = None
        self.matcher.forget_turrets()

    def _keep(self, kept: Mask) -> None:
        self.points, self._seen_from = self.points[kept], self._seen_from[kept]
        self._first_seen, self._last_seen = self._first_seen[kept], self._last_seen[kept]

    def _looked_at(self, sweep: Sweep, now: float) -> Mask:
        """Whether the sweep has shown what is at each point's place now."""
        distance, measured = np.abs(self.points - sweep.origin), sweep.range_toward(self.points)
        answered = np.isfinite(measured) & (measured > distance - SAME_PLACE)
        near_blind = distance < sweep.blind_range + _NEAR_BLIND
        in_sight = distance > np.minimum(sweep.blind_range + 0.01, self._seen_from - 0.01)
        empty = np.isinf(measured) & in_sight
        empty &= now - self._last_seen > np.where(near_blind, _UNSEEN_TIME_NEAR, _UNSEEN_TIME)
        # The edge of the blind zone is not sharp: a return from beside a point in it says nothing.
        answered &= (distance > sweep.blind_range) | (measured > sweep.blind_range + SAME_PLACE)
        return (answered | empty) & (distance < USED_WITHIN - SAME_PLACE)

    def _recognise(self, found: Array, origin: complex, now: float) -> tuple[Array, Mask]:
        """Return since when each return has been where it is, and whether it is new there."""
        from scipy.spatial import cKDTree

        near = np.flatnonzero(np.abs(self.points - origin) < USED_WITHIN + SAME_PLACE)
        tree = cKDTree(as_points(self.points[near]), balanced_tree=False)
        match = tree.query(as_points(found), distance_upper_bound=SAME_PLACE)[1]
        return np.append(self._first_seen[near], now)[match], match == len(near)

    def _have_moved(self, points: Array) -> bool:
        """Whether any of these new returns lies where the sweep before saw clear through."""
        if (before := self._previous) is None or len(points) < 2:
            return False
        distance = np.abs(points - before.origin)
        was_clear = before.range_toward(points, spread=3) > distance + SAME_PLACE
        return int((was_clear & (distance > before.blind_range)).sum()) >= 2


def _crowded(points: Array) -> Mask:
    """Whether each point shares a square of `_SPACING` with an earlier one."""
    crowded = np.ones(len(points), dtype=bool)
    crowded[np.unique(np.round(points / _SPACING), return_index=True)[1]] = False
    return crowded
