"""The safety filter: a route or a detour chosen before steering, and a barrier after it."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask
from atf_ros.robots.barrier.outlines import SECTORS, Outlines
from atf_ros.robots.barrier.surroundings import (
    FAR,
    FIXED_RATE,
    ROBOT_RATE,
    SHORT_STEP,
    Limits,
    Surroundings,
    glance_off,
)
from atf_ros.robots.lidar.returns import Returns
from atf_ros.robots.lidar.scan import Scan
from atf_ros.robots.models import Fleet, Workspace
from atf_ros.robots.navigation.detours import Detours
from atf_ros.robots.navigation.planner import Planner
from atf_ros.robots.navigation.right_of_way import Request
from atf_ros.robots.pose.frames import Pose

#: A command takes effect about this late, in s, by when a turning robot faces another way.
TURN_HORIZON = 0.25
#: Beside a teammate, speed is at most this, in m/s, plus this rate times the gap. Two robots
#: driving abreast each see the other further back than it is, and would otherwise drift together.
PASSING_SPEED, PASSING_RATE = 0.1, 1.5


class SafetyFilter:
    """Keeps the robots held here off every limit, knowing only positions and models.

    For each limit the barrier function h is the gap to it, and a robot's velocity must satisfy
    toward · x' ≤ γ max(h, 0). Standing still and turning on the spot always do, so the filter
    always has an answer, and asks nothing of any other robot. Points are complex, x + iy.
    """

    def __init__(self, team: Fleet, held: Indices, workspace: Workspace) -> None:
        fleet = team.select(held)
        self._team, self._held = team, held
        #: What the lidars have shown, for the rows that have had a scan.
        self.lidars: dict[int, Returns] = {}
        self.planner = Planner(team, held, workspace, self.lidars)
        self._surroundings = Surroundings(team, held, workspace)
        self._outlines = Outlines(fleet, workspace.floor, self.lidars)
        self._detours = Detours(fleet)
        self._unguarded = np.flatnonzero(~fleet.column("safety"))
        self._limits = Limits(np.zeros((len(held), 0)), np.zeros((len(held), 0)))
        self._rate = self._surroundings.rate
        self._rate_with_outlines = np.append(self._rate, np.full(SECTORS, FIXED_RATE))
        self._unlisted: Array | None = None
        self._held_back: Mask = np.zeros(len(held), dtype=bool)

    def see(self, row: int, scan: Scan, pose: Pose, team_positions: Array, now: float) -> None:
        """Take a scan that a robot made at `pose`."""
        if row not in self.lidars:
            self.lidars[row] = Returns(self._team, int(self._held[row]))
        self.lidars[row].take(scan, pose, team_positions, now)

    def review_routes(
        self, now: float, team: Array, goals: Callable[[], Array], heard: Sequence[Request]
    ) -> None:
        """Have the planner look at every robot's way, given the team's places (N,)."""
        self.planner.review(now, team, goals, self._held_back, self._detours.waste, heard)
        self._held_back[:] = False

    def divert(self, position: Array, lead: Array, team_positions: Array) -> tuple[Array, Mask]:
        """Look around, and return the offsets (n,) to steer for, and which differ from `lead`."""
        limits, self._unlisted = self._surroundings.look(position, team_positions)
        if len(self._unguarded):
            limits.gap[self._unguarded] = FAR
            if self._unlisted is not None:
                self._unlisted[self._unguarded] = FAR
        course, planned = self.planner.steer(position, lead.copy())
        course, diverted = self._go_round(position, course, limits, planned)
        self._limits, self._rate = limits, self._surroundings.rate
        if (outlines := self._outlines.look(position, team_positions)) is not None:
            self._limits = Limits(*map(np.hstack, zip(limits, outlines, strict=True)))
            self._rate = self._rate_with_outlines
        if outlines is not None or planned is not None:
            close = np.zeros(len(lead), dtype=bool) if planned is None else planned.copy()
            close |= outlines is not None and outlines.gap.min(axis=1) < SHORT_STEP
            close &= (course != 0.0) & (self._limits.gap.min(axis=1, initial=FAR) < SHORT_STEP)
            if len(rows := np.flatnonzero(close)):
                wanted = course[rows]
                course[rows] = glance_off(self._limits.select(rows), wanted)
                diverted[rows] |= course[rows] != wanted
        self._held_back |= diverted
        return course, diverted if planned is None else diverted | planned

    def allowed_share(self, velocity: Array, turn: Array) -> Array | None:
        """Return the share (n,) of each velocity that the barrier allows, or None for all of it.

        The limits are those that `divert` last saw. `turn` is in rad/s.
        """
        limits, speed = self._limits, np.abs(velocity)
        gap = np.maximum(limits.gap, 0.0)
        allowed = self._rate * gap
        watchful = [row for row, lidar in self.lidars.items() if lidar.sees_motion]
        if self._unlisted is None and not watchful and allowed.min(initial=FAR) >= speed.max():
            return None
        turned = velocity * np.exp(1j * TURN_HORIZON * turn)
        closing = np.maximum(limits.along(velocity), limits.along(turned))
        nearest = gap[:, : self._surroundings.teammates].min(axis=1, initial=FAR)
        fastest = PASSING_SPEED + PASSING_RATE * nearest
        if self._unlisted is not None:
            fastest = np.minimum(fastest, ROBOT_RATE * np.maximum(self._unlisted, 0.0))
        share = _share(allowed, closing).min(axis=1, initial=1.0)
        self._held_back |= share < 0.5
        fastest[watchful] = 0.0
        return np.minimum(share, _share(fastest, speed))

    def _go_round(
        self, position: Array, lead: Array, limits: Limits, planned: Mask | None
    ) -> tuple[Array, Mask]:
        """Choose detours. A route has allowed for everything but teammates that are moving."""
        if not limits.gap.size:
            return lead, np.zeros(len(lead), dtype=bool)
        if planned is not None and planned.any():
            known = np.ones(limits.gap.shape, dtype=bool)
            others = self._surroundings.others
            known[:, : others.shape[1]] = self.planner.at_rest[others]
            limits = Limits(limits.toward, np.where(known & planned[:, None], FAR, limits.gap))
        return self._detours.divert(position, lead, limits, self._surroundings.is_wall)


def _share(allowed: Array, wanted: Array) -> Array:
    return np.divide(allowed, wanted, out=np.ones_like(allowed), where=wanted > allowed)
