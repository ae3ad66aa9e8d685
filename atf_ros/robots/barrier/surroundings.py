"""Finds the limits around each robot: teammates, obstacles, walls and what its lidar sees.

A robot may take a step p if towardₖ · p ≤ gapₖ for every limit k.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask, as_complex
from atf_ros.robots.lidar.returns import Returns
from atf_ros.robots.models import FAR, Team
from atf_ros.robots.settings import SafetySettings
from atf_ros.robots.team.teammates import Teammates

#: Of an outline's points in each of this many directions, the nearest is a limit.
_SECTORS = 24
_WALL_NORMALS = np.array([-1.0, -1.0j, 1.0, 1.0j])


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


class View(NamedTuple):
    """What n robots have around them."""

    #: Columns of teammates, round obstacles, the arena's walls, and outlines if any are near.
    limits: Limits
    teammates: int  # how many of the columns
    is_wall: Mask  # for each column before the outlines
    unlisted: Array | None  # (n,): a gap that no teammate without a column can be within
    near_motion: list[int]  # the rows whose lidars see something move


class Surroundings:
    """Gathers the limits of the robots held here. `lidars` is by row."""

    def __init__(
        self,
        team: Team,
        held: Indices,
        teammates: Teammates,
        lidars: Mapping[int, Returns],
        settings: SafetySettings,
    ) -> None:
        fleet, workspace = team.fleet.select(held), team.workspace
        self._team, self._teammates, self._lidars = team, teammates, lidars
        self._is_filtered, self._margin = fleet.column("safety"), settings.teammate_margin
        self._reach = fleet.column("radius") + settings.obstacle_margin
        self._widest_pair = fleet.column("radius") + team.fleet.column("radius").max()
        # Further off than this, the barrier allows any speed that the robot has.
        self._horizon = self._reach + fleet.column("fastest") / settings.obstacle_rate + 0.02
        self._obstacles = as_complex(workspace.obstacles[:, :2])
        round_limits = teammates.who.shape[1] + len(self._obstacles)
        self._is_wall = np.repeat([False, True], [round_limits, 4 * (workspace.arena is not None)])

    def look(self, here: Array) -> View:
        """Return the view from positions (n,). A robot without a safety filter has no limits."""
        table, workspace, reach = self._teammates, self._team.workspace, self._reach[:, None]
        toward, distance = _polar(table.positions - here[:, None])
        gap = np.where(table.is_other, distance - table.touching - self._margin, FAR)
        parts, columns, unlisted = [Limits(toward, gap)], gap.shape[1], None
        if columns < self._team.size:
            unlisted = distance.max(axis=1) - self._widest_pair - self._margin
            unlisted[~self._is_filtered] = FAR
        if len(self._obstacles):
            toward, distance = _polar(self._obstacles - here[:, None])
            parts.append(Limits(toward, distance - reach - workspace.obstacles[:, 2]))
        if (arena := workspace.arena) is not None:
            gap = (
                np.append(-arena[0], arena[1]) - reach - (here[:, None] * _WALL_NORMALS.conj()).real
            )
            parts.append(Limits(np.broadcast_to(_WALL_NORMALS, gap.shape), gap))
        parts += self._outlines(here)
        limits = Limits(*(np.concatenate(each, axis=1) for each in zip(*parts, strict=True)))
        limits.gap[~self._is_filtered] = FAR
        near_motion = [row for row, lidar in self._lidars.items() if lidar.sees_motion]
        return View(limits, columns, self._is_wall, unlisted, near_motion)

    def _outlines(self, position: Array) -> list[Limits]:
        """Return the limits (n, sectors) of the map and the lidars' returns, if any are near."""
        floor, table = self._team.workspace.floor, self._teammates
        offsets, rows = [], []
        for row in self._lidars if floor is None else np.flatnonzero(self._is_filtered).tolist():
            here, horizon = position[row], self._horizon[row]
            if floor is not None:
                offsets.append(floor.outline_near(here, horizon) - here)
                rows.append(row)
            if (lidar := self._lidars.get(row)) is not None:
                margins = lidar.matcher.margins(here, table.by_robot(row, table.positions))
                around = np.append(lidar.points, margins) - here
                offsets.append(around[np.abs(around) < horizon])
                rows.append(row)
        if not any(counts := list(map(len, offsets))):
            return []
        offset, owner = np.concatenate(offsets), np.repeat(rows, counts)
        direction, distance = _polar(offset)
        sector = (np.angle(offset) * (_SECTORS / (2.0 * np.pi)) + _SECTORS).astype(int) % _SECTORS
        order = np.argsort(distance)
        slots, first = np.unique((owner * _SECTORS + sector)[order], return_index=True)
        nearest = order[first]
        toward = np.ones((len(position), _SECTORS), dtype=complex)
        gap = np.full(toward.shape, FAR)
        toward.flat[slots] = direction[nearest]
        gap.flat[slots] = distance[nearest] - self._reach[owner[nearest]]
        return [Limits(toward, gap)]


def _polar(offset: Array) -> tuple[Array, Array]:
    distance = np.abs(offset)
    return offset / np.maximum(distance, 1e-12), distance
