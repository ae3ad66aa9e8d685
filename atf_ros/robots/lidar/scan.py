"""One sweep of a lidar, whatever its vendor makes of a beam that finds nothing."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Mask, as_points
from atf_ros.robots.pose.frames import Pose

#: Returns are used within this range, and two this near are of the same place, in m.
USED_WITHIN, SAME_PLACE = 2.5, 0.06
#: Until its timing is learnt, a slow robot's return may be misplaced by this much, in m.
WAY_IN_A_SWEEP = 0.05
#: A lidar may be blind within this range, in m, though it says otherwise: an LDS-02 is.
BLIND_RANGE = 0.16
#: Neighbouring returns further apart than this, in m, are of different things.
_BREAK = 0.1
#: What is too near to measure is the robot's own, if the least range ends this near it, in m.
_TOO_NEAR_ALLOWANCE = 0.05
#: Up to this many pairs, comparing them all is quicker than a k-d tree.
_MOST_PAIRS = 20_000
_MOST_COMPARED = 64  # returns


class Mount(NamedTuple):
    """Where a lidar sits, from the middle of the axle, in m and rad. A roll of π is upside down."""

    x: float
    y: float
    yaw: float
    roll: float = 0.0


class Scan(NamedTuple):
    """The fields of a LaserScan, in m and rad, with angles in the lidar's own frame."""

    ranges: Array
    first_angle: float
    angle_step: float
    least_range: float
    most_range: float
    mount: Mount
    stamp: float = 0.0  # s, on its driver's clock
    sweep_time: float = 0.0  # s, from the first beam to the last, as its driver claims

    @property
    def is_usable(self) -> bool:
        """Whether it has beams, with directions."""
        directed = math.isfinite(self.first_angle + self.angle_step) and self.angle_step != 0.0
        return directed and len(self.ranges) > 1

    @property
    def bearings(self) -> Array:
        """Each beam's direction in the robot's frame, in rad."""
        angles = self.first_angle + self.angle_step * np.arange(len(self.ranges))
        return self.mount.yaw + math.copysign(1.0, math.cos(self.mount.roll)) * angles


class Sweep:
    """A scan with each beam placed by the robot's pose at that beam's instant. Points are x + iy.

    `place` and `heading` are (B,), or one for all beams. The heading must not wrap round.
    """

    def __init__(
        self,
        scan: Scan,
        place: Any,
        heading: Any,
        radius: float,
        blur: float = 0.0,
        smear: complex = 0j,
    ) -> None:
        """Take the robot's radius, and by how much its heading and its place may be mistimed.

        That is `blur` in rad, and `smear` in m along its way, beyond what any comparison allows.
        """
        self.scan, self.radius, self.blur, self.smear = scan, radius, blur, smear
        self._place, self._heading = np.broadcast_arrays(place, heading, scan.ranges)[:2]
        least = scan.least_range if 0.0 < scan.least_range < math.inf else 0.0
        most = scan.most_range if scan.most_range > least else math.inf
        self.blind_range = max(least, BLIND_RANGE)
        # By convention -inf is something too near to measure. 0, NaN and +inf are no return.
        too_near = scan.ranges == -np.inf
        found = too_near | ((scan.ranges > 0.0) & (scan.ranges >= least) & (scan.ranges <= most))
        ranges = np.where(found & ~too_near & (scan.ranges < np.inf), scan.ranges, least).astype(
            float
        )
        found &= scan.ranges < np.inf
        bearings, lidar = scan.bearings, complex(scan.mount.x, scan.mount.y)
        in_body = lidar + ranges * np.exp(1j * bearings)
        is_own = found & (np.abs(in_body) <= radius + _TOO_NEAR_ALLOWANCE * too_near)
        found &= ~is_own
        #: For each beam, in m: infinite with no return, and 0 where the robot itself is in the way.
        self.ranges: Array = np.where(found, ranges, np.where(is_own, 0.0, np.inf))
        facing = np.exp(1j * self._heading)
        self._origins, self._angles = self._place + facing * lidar, self._heading + bearings
        #: The beams that have returns, and where those are in the robot's frame and in the world.
        self.beams, self.in_body = np.flatnonzero(found), in_body[found]
        self.points: Array = self._place[found] + facing[found] * self.in_body
        middle = len(ranges) // 2
        self.origin = complex(self._origins[middle])
        self.pose = Pose(self._place[middle].real, self._place[middle].imag, self._heading[middle])

    def remounted(self, mount: Mount) -> Sweep:
        """Return the sweep as it would be if the lidar sat otherwise."""
        scan = self.scan._replace(mount=mount)
        return Sweep(scan, self._place, self._heading, self.radius, self.blur, self.smear)

    def moved(self, change: Pose) -> Sweep:
        """Return the sweep after a correction of the pose."""
        place = complex(change.x, change.y) + np.exp(1j * change.heading) * self._place
        heading = self._heading + change.heading
        return Sweep(self.scan, place, heading, self.radius, self.blur, self.smear)

    @cached_property
    def is_solid(self) -> Mask:
        """Whether each return is one of three or more in a row, and so no ghost."""
        joined = np.zeros(len(self.beams) + 3, dtype=bool)
        joined[2:-2] = (np.diff(self.beams) == 1) & (
            np.abs(np.diff(self.ranges[self.beams])) < _BREAK
        )
        middles = joined[1:] & joined[:-1]
        return middles[2:] | middles[1:-1] | middles[:-2]

    @property
    def is_blank(self) -> bool:
        """Whether it shows nothing that could not be a ghost."""
        return not self.is_solid.any()

    def toward(self, points: Array, spread: int = 1) -> tuple[Array, Array]:
        """Return how far off points were, and the least range of the beams that passed them.

        Those are `spread` beams to each side. The range is 0 outside the view.
        """
        step, count = abs(self.scan.angle_step), len(self.ranges)
        side = math.copysign(1.0, self._angles[-1] - self._angles[0])
        turned, origins = side * (self._angles - self._angles[0]), self.origin
        for _ in range(2):  # The second time from where the lidar was at that beam.
            offset = points - origins
            angle = (
                side * (np.angle(offset) - self._angles[0]) + 1.5 * step
            ) % math.tau - 1.5 * step
            beams = np.rint(np.interp(angle, turned, np.arange(count))).astype(int)
            origins = self._origins[beams]
        around = (beams[:, None] + np.arange(-spread, spread + 1)) % count
        in_view = angle <= turned[-1] + 1.5 * step
        return np.abs(offset), np.where(in_view, self.ranges[around].min(axis=1), 0.0)

    def saw_through(self, points: Array, smear: complex = 0j) -> Mask:
        """Whether the beams went clear through these points, and all that is beside them.

        `smear` is that of the sweep which found them. What misplaces both alike does no harm.
        """
        unlike = abs(smear - self.smear)
        aside = unlike / max(np.abs(points - self.origin).min(initial=np.inf), self.blind_range)
        spread = 3 + min(round((self.blur + aside) / abs(self.scan.angle_step)), 30)
        distance, measured = self.toward(points, spread)
        return (measured > distance + SAME_PLACE + unlike) & (distance > self.blind_range)

    def free_standing(self, within: float) -> tuple[Array, Array]:
        """Return the middles and widths of the things that stand in front of both their sides."""
        ranges = np.where(self.ranges > 0.0, np.minimum(self.ranges, within + 1.0), within + 1.0)
        jumps = ranges - np.roll(ranges, 1)
        edges = np.flatnonzero(np.abs(jumps) > _BREAK)
        first, after = edges, np.roll(edges, -1)
        standing = (jumps[first] < 0.0) & (jumps[after] > 0.0) & (ranges[first] < within)
        standing &= ranges[after - 1] < within + 1.0
        ends = np.array([first[standing], (after[standing] - 1) % len(ranges)])
        one, other = self.points[np.searchsorted(self.beams, ends)]
        return 0.5 * (one + other), np.abs(one - other)


def outside(points: Array, centres: Array, radii: Array) -> Array:
    """Return how far each point is outside every disc."""
    return (np.abs(points[:, None] - centres) - radii).min(axis=1, initial=np.inf)


def distances(points: Array, others: Array) -> Array:
    """Return each point's distance to the nearest of some others."""
    if len(points) * len(others) > _MOST_PAIRS:
        from scipy.spatial import cKDTree

        tree = cKDTree(as_points(np.ascontiguousarray(others)), balanced_tree=False)
        return tree.query(as_points(np.ascontiguousarray(points)))[0]
    return np.abs(points[:, None] - others).min(axis=1, initial=np.inf)


def thinned(usable: Mask) -> Array:
    """Return the indices of an even sample of the usable returns, enough to compare by."""
    chosen = np.flatnonzero(usable)
    return chosen[:: len(chosen) // _MOST_COMPARED + 1]
