"""Chooses where a robot heads when the straight way to its reference is closed."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask
from atf_ros.robots.free_space import STEEPEST_EXIT, closed_arcs, first_opening, nearest_step
from atf_ros.robots.models import Fleet
from atf_ros.robots.surroundings import Limits

#: Courses pass this far outside the barrier, in m, which would otherwise brake them to a crawl.
BERTH = 0.03
#: The way is closed if a step of this length toward the reference, in m, would cross a limit.
LOOK_AHEAD = 0.15
#: Robots keep right, unless left takes a turn under GLANCE, and RIGHT_BIAS less than right, in rad.
GLANCE, RIGHT_BIAS = 0.8, 0.5
#: A robot gives up detours after wasting this much travel, and resumes after making up some, in m.
PATIENCE, RECOVERY = 3.0, 0.5
#: Travel is counted in strides of this length, in m, so that pose noise adds nothing to it.
STRIDE = 0.05
#: A reference nearer than this, in m, and well within the leash, is the robot's own post.
NEAR_POST = 0.2
#: A robot parks when it can get less than this much nearer, and leaves above the second, in m.
PARK_BELOW, LEAVE_ABOVE = 0.015, 0.04

_LEFT, _UNDECIDED, _RIGHT = 1, 0, -1


class Detours:
    """Goes round what is in the way or, where that is no use, parks as near as the limits allow.

    A leashed reference does not tell whether the robot's post is behind a limit or inside it.
    So a robot tries going round, and counts the travel that brings it no nearer. All memory is
    of places, and none depends on how often the robot is asked.
    """

    def __init__(self, fleet: Fleet) -> None:
        self._near_post = np.minimum(NEAR_POST, 0.7 * fleet.column("leash"))
        self._side = np.full(len(fleet), _UNDECIDED)
        self._parked = np.zeros(len(fleet), dtype=bool)
        self._given_up = np.zeros(len(fleet), dtype=bool)
        self._wasted = np.zeros(len(fleet))
        self._stride_from = np.zeros(len(fleet), dtype=complex)
        self._remembers = False

    def divert(
        self, position: Array, lead: Array, limits: Limits, is_wall: Mask
    ) -> tuple[Array, Mask]:
        """Return the offsets to steer for in place of lead = u - x, and which of them differ.

        Positions and offsets are complex, (n,). `is_wall` is (K,).
        """
        distance = np.abs(lead)
        if not self._remembers and limits.gap.min() > BERTH + LOOK_AHEAD:
            return lead, np.zeros(len(lead), dtype=bool)
        limits = Limits(limits.toward, limits.gap - BERTH)
        look = np.minimum(distance, LOOK_AHEAD)
        direction = lead / np.maximum(distance, 1e-12)
        room = np.maximum(limits.gap, -STEEPEST_EXIT * look[:, None])
        crossed = limits.along(look * direction) > room
        closed = crossed.any(axis=1)
        self._count_waste(position, direction, closed)

        # No way leads round a wall, or to a post that lies just inside a limit.
        futile = self._given_up | (distance < self._near_post) | (crossed & is_wall).any(axis=1)
        self._side[~closed] = _UNDECIDED
        self._parked &= closed & futile
        course = lead.copy()
        if len(rows := np.flatnonzero(closed & ~futile)):
            step = (look * direction)[rows]
            course[rows] *= self._go_round(rows, step, limits.select(rows), is_wall)
        if len(rows := np.flatnonzero(closed & futile)):
            course[rows] = self._draw_up(rows, lead[rows], limits.select(rows))
        self._remembers = bool(closed.any() or self._wasted.any())
        return course, closed

    def _count_waste(self, position: Array, direction: Array, closed: Mask) -> None:
        """Add each stride's length less twice its progress: any closed loop then adds up."""
        stride = position - self._stride_from
        length = np.abs(stride)
        counting = (self._wasted > 0.0) & (direction != 0.0)
        done = length > STRIDE
        waste = np.where(done, length - 2.0 * (stride * direction.conj()).real, 0.0)
        wasted = np.where(counting, np.minimum(self._wasted + waste, PATIENCE), 0.0)
        self._wasted = np.maximum(wasted, 1e-9 * closed)
        self._stride_from = np.where(done | ~counting, position, self._stride_from)
        self._given_up = self._wasted >= PATIENCE - RECOVERY * self._given_up

    def _go_round(self, rows: Indices, step: Array, limits: Limits, is_wall: Mask) -> Array:
        """Return the rotation (n,) from each step to an open direction; zero if hemmed in."""
        middle, half_width = closed_arcs(limits, step)
        left, last_left = first_opening(middle, half_width)
        right, last_right = first_opening(-middle, half_width)
        side = self._side[rows]
        # A glance to the left is no commitment, or two robots could escort each other for ever.
        glancing = (side == _UNDECIDED) & (left < GLANCE) & (left + RIGHT_BIAS < right)
        side = np.where((side == _UNDECIDED) & ~glancing, _RIGHT, side)
        wall_on_left, wall_on_right = is_wall[last_left], is_wall[last_right]
        side = np.where(wall_on_left == wall_on_right, side, np.where(wall_on_left, _RIGHT, _LEFT))
        self._side[rows] = side
        angle = np.where(side == _RIGHT, -right, left)
        is_open = np.isfinite(angle)
        return is_open * np.exp(1j * np.where(is_open, angle, 0.0))

    def _draw_up(self, rows: Indices, lead: Array, limits: Limits) -> Array:
        """Return the allowed steps (n,) that end nearest the references; zero once parked."""
        step = nearest_step(limits, lead)
        length = np.abs(step)
        parked = length < np.where(self._parked[rows], LEAVE_ABOVE, PARK_BELOW)
        self._parked[rows] = parked
        # Sliding exactly along the barrier is too fine a line for a real base: lean away from it.
        inside = np.clip(-limits.gap / BERTH, 0.0, 1.0)
        lean = STEEPEST_EXIT * length * (inside * limits.toward).sum(axis=1)
        return np.where(parked, 0.0, step - lean)
