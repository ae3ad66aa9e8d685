"""Finds the limits around each robot: teammates, obstacles and the arena's walls.

A robot may take a step p if towardₖ · p ≤ gapₖ for every limit k.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask, as_complex, as_points
from atf_ros.robots.models import Fleet, Workspace

#: The space kept between two footprints, and between one and a wall or an obstacle, in m.
ROBOT_MARGIN, FIXED_MARGIN = 0.05, 0.03
#: The barrier's rate γ, in 1/s. A teammate may be closing the same gap, and is seen late.
ROBOT_RATE, FIXED_RATE = 0.5, 1.0
#: In a team of more than `SMALL_TEAM`, each robot looks at only its `NEAREST` teammates.
SMALL_TEAM, NEAREST = 32, 16
#: The gap, in m, that stands for no limit at all.
FAR = 1e9

_WALL_NORMALS = np.array([-1.0, -1.0j, 1.0, 1.0j])
#: Inside a margin, steps must lead outward by an angle whose sine is at most this.
STEEPEST_EXIT = 0.25
#: Along a route or an outline, a step of this length, in m, is turned by up to this, in rad.
SHORT_STEP, MOST_GLANCE = 0.04, 1.3
_FULL_TURN = 2.0 * np.pi


class Limits(NamedTuple):
    """The K limits around each of n robots. Points of the plane are complex numbers, x + iy."""

    toward: Array  # (n, K), unit vectors from the robot to each limit
    gap: Array  # (n, K), in m: h, how far the robot may go that way; negative inside the margin

    def select(self, robots: Indices) -> Limits:
        """Return the limits around some of these robots."""
        return Limits(self.toward[robots], self.gap[robots])

    def along(self, vector: Array) -> Array:
        """Return the part of each robot's vector (n,) that points at each limit, (n, K)."""
        return (self.toward * vector.conj()[:, None]).real


class Surroundings:
    """Lists limits in a fixed order of columns: teammates, then obstacles, then walls."""

    def __init__(self, team: Fleet, held: Indices, workspace: Workspace) -> None:
        self._held = held
        self._team_radius = team.column("radius")
        self._radius = self._team_radius[held, None]
        self._obstacles = as_complex(workspace.obstacles[:, :2])
        self._obstacle_reach = self._radius + workspace.obstacles[:, 2] + FIXED_MARGIN
        self._wall_reach = None
        if workspace.arena is not None:
            walls = np.concatenate((-workspace.arena[0], workspace.arena[1]))
            self._wall_reach = walls - self._radius - FIXED_MARGIN
            self._wall_normals = np.tile(_WALL_NORMALS, (len(held), 1))
        self._is_small = len(team) <= SMALL_TEAM
        if self._is_small:
            others = np.arange(len(team) - 1)
            self._others = others + (others >= held[:, None])
            self._other_reach = self._reach(self._others)
        #: How many of the columns are teammates.
        self.teammates = len(team) - 1 if self._is_small else NEAREST
        #: Which teammate each of those was at the last look, (n, teammates).
        self.others: Indices = np.zeros((len(held), self.teammates), dtype=int)
        counts = self.teammates, len(self._obstacles), 0 if workspace.arena is None else 4
        #: For each column, (K,): the barrier's rate, and whether it is a wall.
        self.rate: Array = np.repeat([ROBOT_RATE, FIXED_RATE, FIXED_RATE], counts)
        self.is_wall: Mask = np.repeat([False, False, True], counts)

    def look(self, position: Array, team_positions: Array) -> tuple[Limits, Array | None]:
        """Return the limits around positions (n,), given the team's (N,), all finite.

        In a large team, also return a gap (n,) that no teammate left out can be within.
        """
        unlisted = None
        if self._is_small:
            others, reach = self._others, self._other_reach
        else:
            others, furthest = self._nearest(position, team_positions)
            reach = self._reach(others)
            unlisted = furthest - self._radius[:, 0] - self._team_radius.max() - ROBOT_MARGIN
        here = position[:, None]
        self.others, offset = others, team_positions[others] - here
        if len(self._obstacles):
            offset = np.concatenate((offset, self._obstacles - here), axis=1)
            reach = np.concatenate((reach, self._obstacle_reach), axis=1)
        distance = np.abs(offset)
        toward, gap = offset / np.maximum(distance, 1e-12), distance - reach
        if self._wall_reach is not None:
            to_walls = self._wall_reach - (here * _WALL_NORMALS.conj()).real
            toward = np.concatenate((toward, self._wall_normals), axis=1)
            gap = np.concatenate((gap, to_walls), axis=1)
        return Limits(toward, gap), unlisted

    def _reach(self, others: Indices) -> Array:
        return self._radius + self._team_radius[others] + ROBOT_MARGIN

    def _nearest(self, position: Array, team_positions: Array) -> tuple[Indices, Array]:
        """Return the nearest teammates (n, NEAREST), and how far the furthest of them is."""
        if len(position) == 1:
            distance = np.abs(team_positions - position)
            distance[self._held] = np.inf
            others = np.argpartition(distance, NEAREST)[None, :NEAREST]
            return others, distance[others].max(axis=1)
        from scipy.spatial import cKDTree

        tree = cKDTree(as_points(team_positions), balanced_tree=False)
        distance, found = tree.query(as_points(position), NEAREST + 1)
        # Drop the robot itself, or the furthest if its own last report is not among them.
        order = np.argsort(found == self._held[:, None], axis=1, kind="stable")[:, :NEAREST]
        distance, found = (np.take_along_axis(a, order, axis=1) for a in (distance, found))
        return found, distance[:, -1]


def closed_arcs(limits: Limits, step: Array) -> tuple[Array, Array]:
    """Return the middle and the half-width (n, K), in rad, of the directions each limit closes.

    They are for a step (n,) of fixed length, and measured anticlockwise from its direction.
    """
    cosine = np.clip(limits.gap / np.abs(step)[:, None], -STEEPEST_EXIT, 1.0)
    return np.angle(limits.toward * step.conj()[:, None]), np.arccos(cosine)


def first_opening(middle: Array, half_width: Array) -> tuple[Array, Indices]:
    """Sweep anticlockwise from 0 to the first direction that no arc closes.

    Return its angle (n,), which is infinite if there is none, and the last arc passed (n,).
    """
    end = (middle + half_width) % _FULL_TURN
    start = end - 2.0 * half_width
    angle, last = np.zeros(len(end)), np.zeros(len(end), dtype=int)
    while (covering := (start < angle[:, None]) & (angle[:, None] < end)).any():
        ends = np.where(covering, end, 0.0)
        last = np.where(covering.any(axis=1), ends.argmax(axis=1), last)
        angle = np.maximum(angle, ends.max(axis=1))
    return np.where(angle > _FULL_TURN + start.min(axis=1), np.inf, angle), last


def glance_off(limits: Limits, course: Array) -> Array:
    """Turn each course (n,), not zero, by the least that opens a short step; zero if none does."""
    length = np.abs(course)
    middle, half_width = closed_arcs(limits, course * np.minimum(length, SHORT_STEP) / length)
    left, right = (first_opening(side * middle, half_width)[0] for side in (1.0, -1.0))
    angle = np.where(left < right, left, -right)
    is_open = np.abs(angle) < MOST_GLANCE
    return course * is_open * np.exp(1j * np.where(is_open, angle, 0.0))


def nearest_step(limits: Limits, wanted: Array) -> Array:
    """Return the allowed step (n,) nearest to one that is not. Standing still is always allowed.

    The answer lies on the edge of some limit, so find the best point of each edge, and compare.
    """
    gap = np.maximum(limits.gap, 0.0)
    # Edge k is the line towardₖ (gapₖ + i t), on which limit j asks for slope t ≤ room.
    relative = limits.toward[:, None, :] * limits.toward.conj()[:, :, None]
    slope, room = relative.imag, gap[:, None, :] - gap[:, :, None] * relative.real + 1e-9
    bound = room / np.where(np.abs(slope) < 1e-12, 1e-12, slope)
    lowest = np.where(slope <= -1e-12, bound, -np.inf).max(axis=2)
    highest = np.where(slope > -1e-12, bound, np.inf).min(axis=2)
    slide = np.clip((wanted[:, None] * limits.toward.conj()).imag, lowest, highest)
    steps = np.where(lowest <= highest, limits.toward * (gap + 1j * slide), 0.0)
    return steps[np.arange(len(steps)), np.abs(steps - wanted[:, None]).argmin(axis=1)]
