"""Chooses where a robot heads when the straight way to its reference is closed."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask
from atf_ros.robots.barrier.surroundings import Limits
from atf_ros.robots.models import Fleet
from atf_ros.robots.navigation.openings import (
    STEEPEST_EXIT,
    closed_arcs,
    first_opening,
    nearest_step,
)

#: Courses pass this far outside the barrier, in m, which would otherwise brake them to a crawl.
BERTH = 0.03
#: The way is closed if a step of this length toward the reference, in m, would cross a limit.
LOOK_AHEAD = 0.15
#: Robots keep right, unless that takes a turn of more than ratio × the turn left + bias, in rad.
GLANCE_RATIO, GLANCE_BIAS = 1.5, 0.5
#: On a detour the look-ahead grows by this share for each metre wasted, up to this many times.
WARINESS_GROWTH, MOST_WARINESS = 1.5, 5.0
#: A reference nearer than this, in m, and well within the leash, is the robot's own goal.
NEAR_GOAL = 0.2
#: A robot parks when it can get less than this much nearer, and leaves above the second, in m.
PARK_BELOW, LEAVE_ABOVE = 0.015, 0.04

_RIGHT = -1
#: A robot gives up after wasting this much travel, and tries again after making up some, in m.
MOST_WASTE, RECOVERY = 20.0, 0.5
#: It also gives up once it has gone this far round its own goal, in rad.
MOST_WINDING = 1.5 * np.pi
#: Travel is counted in strides of this length, in m, so that pose noise adds nothing to it.
STRIDE = 0.05


class Detours:
    """Goes round what is in the way or, where that is no use, parks as near as the limits allow.

    A leashed reference does not tell whether the robot's goal is behind a limit or inside it.
    So a robot tries going round, and counts the travel that brings it no nearer. All memory is
    of places, and none depends on how often the robot is asked.
    """

    def __init__(self, fleet: Fleet) -> None:
        self._near_goal = np.minimum(NEAR_GOAL, 0.7 * fleet.column("leash"))
        self._side = np.full(len(fleet), _RIGHT)
        self._committed = np.zeros(len(fleet), dtype=bool)
        self._parked = np.zeros(len(fleet), dtype=bool)
        self._wasted = WastedTravel(len(fleet))
        self._remembers = False

    @property
    def waste(self) -> Array:
        """The travel, (n,) in m, that has brought each robot no nearer."""
        return self._wasted.waste

    def divert(
        self, position: Array, lead: Array, limits: Limits, is_wall: Mask, steering: Mask
    ) -> tuple[Array, Mask]:
        """Return the offsets to steer for in place of lead = u - x, and which of them differ.

        Positions and offsets are complex, (n,). `is_wall` is (K,). A robot that is not `steering`
        keeps its memory as it is.
        """
        distance = np.abs(lead)
        if not self._remembers and limits.gap.min() > BERTH + LOOK_AHEAD:
            return lead, np.zeros(len(lead), dtype=bool)
        limits = Limits(limits.toward, limits.gap - BERTH)
        look = np.minimum(distance, LOOK_AHEAD)
        direction = lead / np.maximum(distance, 1e-12)
        step = look * direction
        wary = self._widen(limits, distance, is_wall) if self._committed.any() else limits
        crossed = wary.along(step) > np.maximum(wary.gap, -STEEPEST_EXIT * look[:, None])
        # The law keeps references within the arena, so a wall alone closes no way.
        closed = np.asarray((crossed & ~is_wall).any(axis=1)) & steering
        self._wasted.follow(position, direction, closed, steering)
        self._remembers = bool(self._wasted.counting.any() or self._committed.any())

        # No way leads round a wall, or to a goal that lies just inside a limit.
        futile = self._wasted.given_up | (distance < self._near_goal)
        futile |= (crossed & is_wall).any(axis=1)
        self._side[~self._wasted.counting] = _RIGHT
        self._committed &= (closed & ~futile) | ~steering
        self._parked &= (closed & futile) | ~steering
        course = lead.copy()
        rows = np.flatnonzero(closed & ~futile)
        for view in (wary, limits):
            if len(rows):
                angle = self._go_round(rows, step[rows], view.select(rows), is_wall)
                is_open = np.isfinite(angle)
                course[rows[is_open]] *= np.exp(1j * angle[is_open])
                rows = rows[~is_open]
        course[rows] = 0.0
        if len(rows := np.flatnonzero(closed & futile)):
            course[rows] = self._approach(rows, lead[rows], limits.select(rows))
        return course, closed

    def _widen(self, limits: Limits, distance: Array, is_wall: Mask) -> Limits:
        """Make round limits seem nearer to a robot that is wasting travel.

        It then backs right out of a pocket, where it would otherwise turn in again at the mouth.
        """
        waste = self._wasted.waste * (self._committed & (distance >= self._near_goal))
        wariness = np.minimum(1.0 + WARINESS_GROWTH * waste, MOST_WARINESS)
        return Limits(limits.toward, limits.gap / np.where(is_wall, 1.0, wariness[:, None]))

    def _go_round(self, rows: Indices, step: Array, limits: Limits, is_wall: Mask) -> Array:
        """Return the turn (n,), in rad, from each step to an open way; infinite if hemmed in."""
        middle, half_width = closed_arcs(limits, step)
        left, last_left = first_opening(middle, half_width)
        right, last_right = first_opening(-middle, half_width)
        # A robot that is getting nowhere tries the other side, and a wall ahead overrules both.
        side = self._side[rows] * np.where(self._wasted.waste[rows] > 0.5 * MOST_WASTE, -1, 1)
        walled = np.where(side == _RIGHT, is_wall[last_right], is_wall[last_left])
        walled &= is_wall[last_right] != is_wall[last_left]
        self._side[rows[walled]] *= -1
        side = np.where(walled, -side, side)
        usual, other = np.where(side == _RIGHT, (-right, left), (left, -right))
        # A glance the other way is no commitment, or two robots could escort each other for ever.
        glancing = GLANCE_RATIO * np.abs(other) + GLANCE_BIAS < np.abs(usual)
        glancing &= ~(self._committed[rows] | walled)
        self._committed[rows] = ~glancing
        return np.where(glancing, other, usual)

    def _approach(self, rows: Indices, lead: Array, limits: Limits) -> Array:
        """Return the allowed steps (n,) that end nearest the references; zero once parked."""
        step = nearest_step(limits, lead)
        length = np.abs(step)
        parked = length < np.where(self._parked[rows], LEAVE_ABOVE, PARK_BELOW)
        self._parked[rows] = parked
        # Sliding exactly along the barrier is too fine a line for a real base: lean away from it.
        inside = np.clip(-limits.gap / BERTH, 0.0, 1.0)
        lean = STEEPEST_EXIT * length * (inside * limits.toward).sum(axis=1)
        return np.where(parked, 0.0, step - lean)


class WastedTravel:
    """Counts, for n robots, the travel that has brought each no nearer to its goal.

    A stride wastes its length less twice its progress. Heading for the goal cancels waste,
    but any closed loop adds its whole length, so no robot wanders for ever.
    """

    def __init__(self, count: int) -> None:
        self.given_up: Mask = np.zeros(count, dtype=bool)
        self.counting: Mask = np.zeros(count, dtype=bool)
        self.waste: Array = np.zeros(count)
        self._winding: Array = np.zeros(count)
        self._position: Array = np.zeros(count, dtype=complex)
        self._direction: Array = np.zeros(count, dtype=complex)

    def follow(self, position: Array, direction: Array, closed: Mask, steering: Mask) -> None:
        """Take complex positions and unit directions to the references, (n,), zero for none.

        Counting starts when a robot's way is `closed`, and ends when its waste is cancelled or it
        has nowhere to go.
        """
        stride = position - self._position
        length = np.abs(stride)
        strode = self.counting & (length > STRIDE) & steering
        counting = (self.counting | closed) & ((direction != 0.0) | ~steering)
        changed = strode | (counting != self.counting)
        if not changed.any():
            return
        waste = self.waste + strode * (length - 2.0 * (stride * direction.conj()).real)
        winding = self._winding + strode * np.angle(direction * self._direction.conj())
        self.counting = counting & (closed | (waste > 0.0) | ~changed)
        circled = np.abs(winding) > MOST_WINDING
        self.waste = self.counting * np.where(circled, MOST_WASTE, np.clip(waste, 0, MOST_WASTE))
        self._winding = winding * (self.counting & ~circled)
        self.given_up = self.waste >= MOST_WASTE - RECOVERY * self.given_up
        self._position = np.where(changed, position, self._position)
        self._direction = np.where(changed, direction, self._direction)
