"""What one robot's lidar has shown it: things that stand, and things that move."""

from __future__ import annotations

import math

import numpy as np

from atf_ros.core.arrays import Array, Mask, as_points
from atf_ros.robots.braking import sight_needed, speed_within_sight, walker_gap
from atf_ros.robots.lidar.scan import SAME_PLACE, USED_WITHIN, Sweep, distances, outside
from atf_ros.robots.lidar.teammate_matching import TeammateMatcher
from atf_ros.robots.models import Fleet
from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.settings import SafetySettings

#: Returns are remembered this far beyond the range in which they are used, in m.
KEPT_WITHIN = 12.5
#: A thing that has been seen in one place for this long, in s, is planned round.
STEADY_AFTER = 0.7

_SPACING = 0.02  # m
#: A lidar whose beams span less than this, in rad, may not see where a robot slides.
_ALL_ROUND = math.radians(340.0)
#: A beam with no return may be a lost packet, so a point outlives it by this long, in s. A point
#: just outside the blind zone, in m, may have moved into it, and gets the longer time.
_UNSEEN_TIME, _UNSEEN_TIME_NEAR, _NEAR_BLIND = 0.3, 2.0, 0.25
#: A return of one or two beams may be a ghost. It counts once it is seen again within this
#: distance, in m, in one of the next two sweeps, and is soon forgotten unless it is steady.
_SEEN_AGAIN_WITHIN = 0.04
_POINT = np.dtype(
    [
        ("at", complex),
        ("first_seen", float),
        ("last_seen", float),
        ("range", float),
        ("solid", bool),
    ]
)


class Returns:
    """Points x + iy in the frame of the robot's pose, so that they drift with it.

    A point is forgotten once the lidar has looked at its place again. Until then, as in the blind
    zone or round a corner, it is remembered.
    """

    def __init__(self, team: Fleet, robot: int, settings: SafetySettings) -> None:
        self._robot, self._model, self._settings = robot, team[robot], settings
        self._radius = team.column("radius")
        self.matcher = TeammateMatcher(team, robot)
        self._known: Array = np.zeros(0, dtype=_POINT)
        self._previous: list[Sweep] = []  # the last two, the newest first
        #: Whether something has lately moved nearby.
        self.sees_motion = False
        self._motion_at = self._swept_at = -math.inf
        self._team_then: Array | None = None  # at the last sweep
        needed = sight_needed(self._model, settings) if self._model.has_limits else 0.0
        #: Returns are used within this range, in m.
        self._sight = max(USED_WITHIN, min(needed + SAME_PLACE, self._model.lidar_range))
        self._speed_in_sight = math.inf
        self.sees_only_ahead = False

    @property
    def safe_speed(self) -> float:
        """The speed, in m/s, from which the robot stops within what its lidar shows."""
        return 0.0 if self.sees_motion else self._speed_in_sight

    @property
    def points(self) -> Array:
        """All that is remembered."""
        return self._known["at"]

    @property
    def has_scanned(self) -> bool:
        """Whether it has taken a sweep."""
        return bool(self._previous)

    def take(self, sweep: Sweep, team: Array, now: float) -> None:
        """Take a sweep, and where the team says that it is, (N,)."""
        here, used = complex(*sweep.pose[:2]), sweep.ranges[sweep.beams] < self._sight
        found = np.zeros(np.count_nonzero(used), dtype=_POINT)
        found["at"], found["solid"] = sweep.points[used], sweep.is_solid[used]
        found["range"], found["last_seen"] = sweep.ranges[sweep.beams[used]], now
        found = found.compress(~_crowded(found["at"]))
        near = np.abs(team - here) < self._sight + self._radius
        near[self._robot] = False
        self.matcher.look(sweep, found["at"], team, near)
        # The filter has a limit for each teammate already.
        found = found.compress(outside(found["at"], team[near], self._radius[near]) > 0.02)

        is_new = self._recognise(found, sweep.origin, now)
        self._note_motion(sweep, found["at"][is_new & found["solid"]], team, near, now)
        self._note_reach(sweep)
        kept = ~self._looked_at(sweep, now) & (
            np.abs(self.points - here) < KEPT_WITHIN + self._sight
        )
        known = np.concatenate(
            (found.compress(~self._may_be_ghosts(found, is_new)), self._known.compress(kept))
        )
        fleeting = ~known["solid"] & (known["last_seen"] - known["first_seen"] < STEADY_AFTER)
        fleeting &= now - known["last_seen"] > STEADY_AFTER
        self._known = known.compress(~(fleeting | _crowded(known["at"])))
        self._previous = [sweep, *self._previous[:1]]

    def steady(self) -> Array:
        """Return the points that are not passing by."""
        return self.points[self._known["last_seen"] - self._known["first_seen"] >= STEADY_AFTER]

    def forget_unseen_since(self, time: float, here: complex) -> bool:
        """Drop the points that are neither recent nor near, and return whether there were any."""
        is_near = np.abs(self.points - here) < self._model.radius + 0.3
        kept = (self._known["last_seen"] >= time) | is_near
        self._known = self._known[kept]
        return not kept.all()

    def move_frame(self, change: Pose) -> None:
        """Carry the points along with a correction of the pose."""
        self._known["at"] = complex(change.x, change.y) + np.exp(1j * change.heading) * self.points
        self._previous = [sweep.moved(change) for sweep in self._previous]
        self.matcher.forget_turrets()

    def _note_motion(self, sweep: Sweep, new: Array, team: Array, near: Mask, now: float) -> None:
        """Look for returns nearby where the last sweep saw none, and that are no teammate's."""
        if self._previous and self._team_then is not None:
            before, model = self._previous[0], self._model
            speed = sweep.pose.gap(before.pose)[0] / max(now - self._swept_at, 0.02)
            gap = walker_gap(min(speed, model.top_speed), model, self._settings)
            new = new[np.abs(new - complex(*sweep.pose[:2])) < model.radius + gap]
            # A teammate that drives is not quite where it said, at the instant of any beam.
            radii = self._radius + np.maximum(2.0 * np.abs(team - self._team_then), 0.15)
            new = new[outside(new, self.matcher.corrected(team)[near], radii[near]) > 0.0]
            if len(new) >= 3 and before.saw_through(new).sum() >= 3:
                self._motion_at = now
        self._team_then, self._swept_at = team, now
        self.sees_motion = 0.0 <= now - self._motion_at < self._settings.moving_wait

    def _note_reach(self, sweep: Sweep) -> None:
        scan, model = sweep.scan, self._model
        self.sees_only_ahead = abs(scan.angle_step) * len(scan.ranges) < _ALL_ROUND
        if model.has_limits:
            stated = scan.most_range if scan.most_range > sweep.blind_range else math.inf
            reach = min(stated, model.lidar_range) - math.hypot(*scan.mount[:2])
            self._speed_in_sight = speed_within_sight(reach, model, self._settings)

    def _looked_at(self, sweep: Sweep, now: float) -> Mask:
        """Whether the sweep has shown what is at each point's place now."""
        distance, measured = sweep.toward(self.points)
        answered = np.isfinite(measured) & (measured > distance - SAME_PLACE)
        near_blind = distance < sweep.blind_range + _NEAR_BLIND
        in_sight = distance > np.minimum(sweep.blind_range + 0.01, self._known["range"] - 0.01)
        # That nothing returns is evidence only from a lidar that is seen to work.
        empty = np.isinf(measured) & in_sight & (not sweep.is_blank)
        empty &= now - self._known["last_seen"] > np.where(
            near_blind, _UNSEEN_TIME_NEAR, _UNSEEN_TIME
        )
        # The edge of the blind zone is not sharp: a return from beside a point in it says nothing.
        answered &= (distance > sweep.blind_range) | (measured > sweep.blind_range + SAME_PLACE)
        return (answered | empty) & (distance < self._sight - SAME_PLACE)

    def _recognise(self, found: Array, origin: complex, now: float) -> Mask:
        """Fill in since when each return has been where it is, and return which are new there."""
        from scipy.spatial import cKDTree

        near = np.flatnonzero(np.abs(self.points - origin) < self._sight + SAME_PLACE)
        tree = cKDTree(as_points(self.points[near]), balanced_tree=False, compact_nodes=False)
        match = tree.query(as_points(found["at"].copy()), distance_upper_bound=SAME_PLACE)[1]
        found["first_seen"] = np.append(self._known["first_seen"][near], now)[match]
        return match == len(near)

    def _may_be_ghosts(self, found: Array, is_new: Mask) -> Mask:
        doubtful = is_new & ~found["solid"]
        if doubtful.any() and self._previous:
            earlier = np.concatenate([sweep.points for sweep in self._previous])
            doubtful[doubtful] = distances(found["at"][doubtful], earlier) > _SEEN_AGAIN_WITHIN
        return doubtful


def _crowded(points: Array) -> Mask:
    """Whether each point shares a square of `_SPACING` with an earlier one."""
    crowded = np.ones(len(points), dtype=bool)
    squares = np.round(points / _SPACING)
    crowded[np.unique(squares.real * 1e6 + squares.imag, return_index=True)[1]] = False
    return crowded
