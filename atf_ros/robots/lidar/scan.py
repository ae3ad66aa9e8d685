"""One sweep of a lidar, whatever its vendor makes of a beam that finds nothing."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask
from atf_ros.robots.pose.frames import Pose

#: Returns are used within this range, and two this near are of the same place, in m.
USED_WITHIN, SAME_PLACE = 2.5, 0.06
#: A lidar may be blind within this range, in m, though it says otherwise: an LDS-02 is.
BLIND_RANGE = 0.16
#: Neighbouring returns further apart than this, in m, are of different things.
_BREAK = 0.1


class Scan(NamedTuple):
    """The fields of a LaserScan, in m and rad, with angles in the lidar's own frame."""

    ranges: Array
    first_angle: float
    angle_step: float
    least_range: float
    most_range: float
    mount: Pose  # of the lidar, from the middle of the axle
    stamp: float = 0.0  # s, on its driver's clock
    sweep_time: float = 0.0  # s, from the first beam to the last

    @property
    def is_usable(self) -> bool:
        """Whether it has beams, with directions."""
        directed = math.isfinite(self.first_angle + self.angle_step) and self.angle_step != 0.0
        return directed and len(self.ranges) > 1


class Sweep:
    """A scan in the frame of the robot's pose when it was taken. Points are x + iy."""

    def __init__(self, scan: Scan, robot: Pose) -> None:
        lidar = robot.compose(scan.mount)
        self.origin = complex(lidar.x, lidar.y)
        self._first, self._step = cmath.rect(1.0, lidar.heading + scan.first_angle), scan.angle_step
        least = scan.least_range if 0.0 < scan.least_range < math.inf else 0.0
        most = scan.most_range if scan.most_range > least else math.inf
        self.blind_range = max(least, BLIND_RANGE)
        # By convention -inf is something too near to measure. 0, NaN and +inf are no return.
        ranges = np.where(scan.ranges == -np.inf, self.blind_range, scan.ranges)
        found = (ranges > 0.0) & (ranges >= least) & (ranges <= most)
        #: For each beam, in m; infinite where there is no return.
        self.ranges: Array = np.where(found, ranges, np.inf).astype(float)
        self._directions = self._first * np.exp(1j * self._step * np.arange(len(ranges)))
        self._all_round = abs(self._step) * (len(ranges) + 3) >= math.tau

    def points(self, beams: Indices | Mask) -> Array:
        """Return where some beams, which have returns, ended."""
        return self.origin + self.ranges[beams] * self._directions[beams]

    def range_toward(self, points: Array, spread: int = 1) -> Array:
        """Return the least range within `spread` beams of each point; 0 outside the view."""
        angles = np.angle((points - self.origin) / self._first) / self._step
        beams = np.rint(angles % (math.tau / abs(self._step))).astype(int)
        around = (beams[:, None] + np.arange(-spread, spread + 1)) % len(self.ranges)
        return np.where(self._all_round | (beams < len(self.ranges)), self.ranges[around].min(1), 0)

    def free_standing(self, within: float) -> tuple[Array, Array]:
        """Return the middles and widths of the things that stand in front of both their sides."""
        ranges = np.minimum(self.ranges, within + 1.0)
        jumps = ranges - np.roll(ranges, 1)
        edges = np.flatnonzero(np.abs(jumps) > _BREAK)
        first, after = edges, np.roll(edges, -1)
        standing = (jumps[first] < 0.0) & (jumps[after] > 0.0) & (ranges[first] < within)
        standing &= np.isfinite(self.ranges[after - 1])
        one, other = self.points(first[standing]), self.points(after[standing] - 1)
        return 0.5 * (one + other), np.abs(one - other)


def outside(points: Array, centres: Array, radii: Array) -> Array:
    """Return how far each point is outside every disc."""
    return (np.abs(points[:, None] - centres) - radii).min(axis=1, initial=np.inf)
