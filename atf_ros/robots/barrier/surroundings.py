"""Finds the limits around each robot: teammates, obstacles, walls and what its lidar sees.

A robot may take a step p if towardₖ · p ≤ gapₖ for every limit k.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask, as_complex
from atf_ros.robots.braking import Stopping, stoppable_speed, stopping_distance
from atf_ros.robots.lidar.returns import Returns
from atf_ros.robots.models import FAR, Team
from atf_ros.robots.settings import SafetySettings
from atf_ros.robots.team.teammates import Teammates

#: Of an outline's points in each of this many directions, the nearest is a limit.
_SECTORS = 24
WALL_NORMALS = np.array([-1.0, -1.0j, 1.0, 1.0j])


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
    #: (n,), in m/s: as far as the lidar sees, and for what moves or has no column.
    fastest: Array
    #: The delay in s and the braking in m/s² to allow for at each limit, (n, K), unless all stop
    #: promptly. For a teammate they are the worse of the two robots'.
    brakes: tuple[Array, Array] | None
    sees_only_ahead: list[int]  # rows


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
        self._held, self._settings = held, settings
        self._is_filtered, self._fastest = fleet.column("safety"), fleet.column("fastest")
        self._stopping = Stopping(team.fleet, settings)
        self._reach = fleet.column("radius") + settings.obstacle_margin
        self._widest_pair = fleet.column("radius") + team.fleet.column("radius").max()
        self._obstacles = as_complex(workspace.obstacles[:, :2])
        round_limits = teammates.who.shape[1] + len(self._obstacles)
        self._is_wall = np.repeat([False, True], [round_limits, 4 * (workspace.arena is not None)])

    def look(self, here: Array, fastest_next: Array | float = np.inf) -> View:
        """Return the view from positions (n,), as far as a command up to `fastest_next` needs it.

        A robot without a safety filter has no limits.
        """
        settings, stopping = self._settings, self._stopping
        table, workspace, reach = self._teammates, self._team.workspace, self._reach[:, None]
        toward, distance = _polar(table.positions - here[:, None])
        gap = np.where(table.is_other, distance - table.touching - settings.teammate_margin, FAR)
        parts, columns, fastest = [Limits(toward, gap)], gap.shape[1], np.full(len(here), np.inf)
        if columns < self._team.size:
            # No teammate without a column can be nearer than the furthest with one.
            gap = distance.max(axis=1) - self._widest_pair - settings.teammate_margin
            gap = np.maximum(gap, 0.0)
            stoppable = stoppable_speed(0.5 * gap, stopping.delay.max(), stopping.braking.min())
            fastest = np.minimum(settings.teammate_rate * gap, stoppable)
            fastest[~self._is_filtered] = np.inf
        if len(self._obstacles):
            toward, distance = _polar(self._obstacles - here[:, None])
            parts.append(Limits(toward, distance - reach - workspace.obstacles[:, 2]))
        if (arena := workspace.arena) is not None:
            gap = (
                np.append(-arena[0], arena[1]) - reach - (here[:, None] * WALL_NORMALS.conj()).real
            )
            parts.append(Limits(np.broadcast_to(WALL_NORMALS, gap.shape), gap))
        parts += self._outlines(here, np.minimum(self._fastest, fastest_next))
        limits = Limits(*(np.concatenate(each, axis=1) for each in zip(*parts, strict=True)))
        limits.gap[~self._is_filtered] = FAR
        for row, lidar in self._lidars.items():
            fastest[row] = min(fastest[row], lidar.safe_speed)
        only_ahead = [row for row, lidar in self._lidars.items() if lidar.sees_only_ahead]
        brakes = None if stopping.is_prompt else self._brakes(limits.gap.shape[1])
        return View(limits, columns, self._is_wall, fastest, brakes, only_ahead)

    def _brakes(self, columns: int) -> tuple[Array, Array]:
        who, mine, stopping = self._teammates.who, self._held[:, None], self._stopping
        other = np.repeat(mine, columns, axis=1)
        other[:, : who.shape[1]] = who
        return (
            np.maximum(stopping.delay[mine], stopping.delay[other]),
            np.minimum(stopping.braking[mine], stopping.braking[other]),
        )

    def _outlines(self, position: Array, speed: Array) -> list[Limits]:
        """Return the limits (n, sectors) of the map and the lidars' returns, if any are near."""
        floor, table, stopping = self._team.workspace.floor, self._teammates, self._stopping
        if floor is None and not self._lidars:
            return []
        # Further off than this, the barrier allows the speed.
        speed = np.minimum(speed, FAR)
        to_stop = stopping_distance(speed, stopping.delay[self._held], stopping.braking[self._held])
        horizons = self._reach + np.maximum(speed / self._settings.obstacle_rate, to_stop) + 0.02
        offsets, rows = [], []
        for row in self._lidars if floor is None else np.flatnonzero(self._is_filtered).tolist():
            here, horizon = position[row], horizons[row]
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
