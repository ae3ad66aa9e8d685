"""The navigation stage: a route where the robot has one, and detours round what is near."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array, Mask
from atf_ros.core.bounds import Bounds
from atf_ros.robots.barrier.surroundings import WALL_NORMALS, Limits, View
from atf_ros.robots.models import FAR
from atf_ros.robots.navigation.detours import BERTH, Detours
from atf_ros.robots.navigation.openings import SHORT_STEP, glance_off
from atf_ros.robots.navigation.planner import Planner


class Navigation:
    """Changes the course of n robots. It gets them there, and the barrier keeps them safe."""

    def __init__(self, planner: Planner, detours: Detours, bounds: Bounds | None = None) -> None:
        self.planner, self.detours, self._bounds = planner, detours, bounds

    def course(self, here: Array, lead: Array, view: View, steering: Mask) -> tuple[Array, Mask]:
        """Return the offsets (n,) to steer for in place of lead = u - x, and which differ."""
        course, planned = lead.copy(), np.zeros(len(lead), dtype=bool)
        for row, pilot in self.planner.pilots.items():
            if steering[row] and (offset := pilot.lead(here[row])) is not None:
                course[row], planned[row] = offset, True
        shapes = len(view.is_wall)
        toward, gap = (each[:, :shapes] for each in view.limits)
        if any_planned := planned.any():
            # A route has allowed for everything but teammates that are moving.
            allowed_for = np.ones(gap.shape, dtype=bool)
            allowed_for[:, : view.teammates] = self.planner.at_rest()
            gap = np.where(allowed_for & planned[:, None], FAR, gap)
        limits, is_wall = Limits(toward, gap), view.is_wall
        if self._bounds is not None:
            limits, is_wall = (
                _with_bounds(limits, here, self._bounds),
                np.append(is_wall, [True] * 4),
            )
        course, diverted = self.detours.divert(here, course, limits, is_wall, steering)
        if any_planned or view.limits.gap.shape[1] > shapes:
            tight = view.limits.gap < SHORT_STEP
            close = (planned & tight.any(axis=1)) | tight[:, shapes:].any(axis=1)
            if len(rows := np.flatnonzero(close & steering & (course != 0.0))):
                wanted = course[rows]
                course[rows] = glance_off(view.limits.select(rows), wanted)
                diverted[rows] |= course[rows] != wanted
        self.planner.held_back |= diverted
        return course, diverted | planned

    def note_braking(self, share: Array, steering: Mask) -> None:
        """Take the share (n,) of each speed that the barrier allowed."""
        self.planner.held_back |= (share < 0.5) & steering


def _with_bounds(limits: Limits, here: Array, bounds: Bounds) -> Limits:
    """Add each robot's bounds as four walls, which a detour may go right up to."""
    edges = np.concatenate((-bounds.lower, bounds.upper), axis=1)
    gap = np.minimum(edges - (here[:, None] * WALL_NORMALS.conj()).real + BERTH, FAR)
    toward = np.broadcast_to(WALL_NORMALS, gap.shape)
    return Limits(
        np.hstack((limits.toward, toward)), np.hstack((limits.gap, np.maximum(gap, BERTH)))
    )
