"""When each beam of a scan was taken, and where the robot was then.

Drivers stamp a sweep at either end, most list its beams against the order of time, and a simulator
may take them all at once. A LaserScan tells none of that, so it is learnt: the right timing is the
one under which the scans of a turning robot agree with each other.
"""

from __future__ import annotations

import cmath
import math
from collections import deque

import numpy as np

from atf_ros.core.arrays import Array, as_points
from atf_ros.robots.lidar.scan import USED_WITHIN, WAY_IN_A_SWEEP, Scan, Sweep
from atf_ros.robots.pose.frames import Pose

#: Poses are kept for this long, and the last motion is continued for at most this long, in s.
_KEPT_FOR, _EXTRAPOLATED_FOR = 1.5, 0.15
#: However well the timing is learnt, a beam's instant may be off by this much, in s.
_TIMING_ERROR = 0.03
#: The instants of the first and the last beam listed, in sweeps from the stamp. Earlier rows win
#: until there is evidence.
_TIMINGS = np.array([(1.0, 0.0), (0.0, 1.0), (0.0, -1.0), (-1.0, 0.0), (0.0, 0.0)])
_AT_ONCE = 4
_SHORTEST_SWEEP, _LONGEST_SWEEP = 0.03, 0.4  # s
#: At a steady turn rate every timing fits. So two scans are evidence only if the turn in a sweep
#: has changed by this much, in rad, and this many returns are near.
_LEAST_CHANGE, _LEAST_RETURNS = 0.008, 8
#: No return counts as further than this from a surface, nor are two on one if they are, in m.
_WORST_MISFIT = 0.15
#: Learning ends after this many pairs, or once the best timing leads by this much, in m.
_MOST_PAIRS, _DECISIVE_LEAD = 30, 0.1


class PoseHistory:
    """A robot's recent poses, by their source's stamps for as long as those make sense."""

    def __init__(self) -> None:
        self._rows: deque[tuple[float, float, float, float]] = deque()  # time, x, y and heading
        self._stamp = self.arrived_at = -math.inf

    def add(self, pose: Pose, stamp: float, now: float) -> None:
        """Take the newest pose."""
        time, _, _, heading = self._rows[-1] if self._rows else (0.0, 0.0, 0.0, pose.heading)
        if self._rows:
            waited, stamped = now - self.arrived_at, stamp - self._stamp
            time += stamped if 0.0 < stamped < waited + 0.5 else waited
        heading += math.remainder(pose.heading - heading, math.tau)
        self._rows.append((time, pose.x, pose.y, heading))
        self._stamp, self.arrived_at = stamp, now
        while self._rows[0][0] < time - _KEPT_FOR:
            self._rows.popleft()

    def move_frame(self, change: Pose) -> None:
        """Carry the poses along with a correction."""
        self._rows = deque(
            (time, *change.compose(Pose(x, y, 0.0))[:2], heading + change.heading)
            for time, x, y, heading in self._rows
        )

    def time_at(self, now: float) -> float:
        """Return `now` on this history's clock."""
        return self._rows[-1][0] + now - self.arrived_at

    def table(self) -> tuple[Array, Array, Array]:
        """Return times, places and headings to interpolate in, which run a little past the last."""
        rows = np.array(self._rows)
        earlier = rows[max(int(np.searchsorted(rows[:, 0], rows[-1, 0] - 0.04)) - 1, 0)]
        step = rows[-1] - earlier
        if step[0] > 0.0:
            rows = np.vstack((rows, rows[-1] + step * (_EXTRAPOLATED_FOR / step[0])))
        return rows[:, 0], rows[:, 1] + 1j * rows[:, 2], rows[:, 3]


class BeamTiming:
    """Turns one lidar's scans into sweeps, by the timing that has fitted best so far."""

    def __init__(self, radius: float) -> None:
        self._radius = radius
        self._misfit = np.zeros(len(_TIMINGS))  # m, summed over pairs of scans
        self._pairs = 0
        self.chosen = -1  # the timing of the last sweep
        self._previous: tuple[Scan, float] | None = None
        self._periods: deque[float] = deque(maxlen=5)

    @property
    def period(self) -> float:
        """The usual time between scans, in s, or 0 until that is known."""
        return sorted(self._periods)[len(self._periods) // 2] if self._periods else 0.0

    def sweep(self, scan: Scan, age: float, history: PoseHistory, now: float) -> Sweep:
        """Place a scan whose stamp is `age` seconds old."""
        stamped_at, table = history.time_at(now) - age, history.table()
        previous, self._previous = self._previous, (scan, stamped_at)
        if previous is not None and _SHORTEST_SWEEP < stamped_at - previous[1] < _LONGEST_SWEEP:
            self._periods.append(stamped_at - previous[1])
        is_stated = _SHORTEST_SWEEP < scan.sweep_time < _LONGEST_SWEEP
        duration = scan.sweep_time if is_stated else self.period
        # A scan cannot come before its sweep has ended.
        possible = _TIMINGS.max(axis=1) * 0.6 * duration <= max(age, 0.0)
        times, places, headings = table
        turns = np.diff(np.interp(stamped_at + 0.1 * np.arange(-4, 3), times, headings))
        blur = _TIMING_ERROR * float(np.abs(turns[2:]).max()) / 0.1
        velocity = np.diff(np.interp(stamped_at + np.array([-0.2, 0.0]), times, places))[0] / 0.2
        mistimed = max(duration, _TIMING_ERROR) if self._is_learning() else _TIMING_ERROR
        smear = cmath.rect(max(abs(velocity) * mistimed - WAY_IN_A_SWEEP, 0.0), np.angle(velocity))

        def place(scan: Scan, stamped_at: float, timing: int) -> Sweep:
            first, last = stamped_at + duration * _TIMINGS[timing]
            instants = np.linspace(first, last, len(scan.ranges))
            position, heading = (np.interp(instants, times, column) for column in table[1:])
            return Sweep(scan, position, heading, self._radius, blur, smear)

        is_evidence = previous is not None and 0.0 < stamped_at - previous[1] < _LONGEST_SWEEP
        lately = np.interp(history.time_at(now) - duration * np.arange(4), times, headings)
        is_evidence &= bool(np.abs(np.diff(lately, 2)).max() > _LEAST_CHANGE)
        if previous and is_evidence and self._is_learning():
            pairs = {
                timing: (place(*previous, timing), place(scan, stamped_at, timing))
                for timing in np.flatnonzero(possible).tolist()
            }
            self._learn(pairs)
        preference = 1e-4 * np.arange(len(_TIMINGS))
        preference[_AT_ONCE] *= bool(scan.sweep_time)
        preference[_AT_ONCE] -= 1e-4
        self.chosen = int(np.where(possible, self._misfit + preference, np.inf).argmin())
        return place(scan, stamped_at, self.chosen)

    def _is_learning(self) -> bool:
        best, second = np.sort(self._misfit)[:2]
        return self._pairs < _MOST_PAIRS and second - best < _DECISIVE_LEAD

    def _learn(self, pairs: dict[int, tuple[Sweep, Sweep]]) -> None:
        misfits = {}
        for timing, (before, after) in pairs.items():
            points = after.points[after.is_solid & (np.abs(after.in_body) < USED_WITHIN + 0.5)]
            is_sparse = min(len(points), len(before.points)) < _LEAST_RETURNS
            if is_sparse or np.array_equal(before.ranges, after.ranges):
                return
            misfits[timing] = _off_surfaces(points, before.points).mean()
        worst = max(misfits.values())
        self._misfit += [misfits.get(timing, worst) for timing in range(len(_TIMINGS))]
        self._pairs += 1


def _off_surfaces(points: Array, earlier: Array) -> Array:
    """Return how far each point is from the lines that join an earlier sweep's returns.

    The distance to the returns themselves would favour a timing whose beams happen to line up.
    """
    from scipy.spatial import cKDTree

    nearest = cKDTree(as_points(earlier), balanced_tree=False).query(as_points(points))[1]
    edges = earlier[(nearest + np.array([[-1], [1]])) % len(earlier)] - earlier[nearest]
    edges = np.where(np.abs(edges) < _WORST_MISFIT, edges, 0.0)
    offset = points - earlier[nearest]
    share = np.clip((offset * edges.conj()).real / np.maximum(np.abs(edges) ** 2, 1e-12), 0.0, 1.0)
    return np.minimum(np.abs(offset - share * edges).min(axis=0), _WORST_MISFIT)
