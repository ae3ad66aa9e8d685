"""Limits from outlines: the walls of a map, and what a lidar has seen."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.robots.barrier.surroundings import FAR, FIXED_MARGIN, FIXED_RATE, Limits
from atf_ros.robots.floor_map import FloorMap
from atf_ros.robots.lidar.returns import Returns
from atf_ros.robots.models import Fleet

#: Of the points in each of this many directions, the nearest is a limit.
SECTORS = 24


class Outlines:
    """Finds the points near the robots held here. `lidars` is by row, and may gain entries."""

    def __init__(self, fleet: Fleet, floor: FloorMap | None, lidars: Mapping[int, Returns]) -> None:
        self._floor, self._lidars = floor, lidars
        self._guarded = np.flatnonzero(fleet.column("safety")).tolist()
        self._reach = fleet.column("radius") + FIXED_MARGIN
        fastest = np.minimum(
            fleet.column("top_speed"), fleet.column("gain") * fleet.column("leash")
        )
        # Further off than this, the barrier allows any speed that the robot has.
        self._horizon = self._reach + fastest / FIXED_RATE + 0.02

    def look(self, position: Array, team: Array) -> Limits | None:
        """Return the limits (n, SECTORS) around positions (n,), or None if there are none."""
        offsets, rows = [], []
        for row in self._lidars if self._floor is None else self._guarded:
            here, horizon = position[row], self._horizon[row]
            if self._floor is not None:
                offsets.append(self._floor.outline_near(here, horizon) - here)
                rows.append(row)
            if (lidar := self._lidars.get(row)) is not None:
                around = np.append(lidar.points, lidar.matcher.margins(here, team)) - here
                offsets.append(around[np.abs(around) < horizon])
                rows.append(row)
        if not any(counts := list(map(len, offsets))):
            return None
        offset, owner = np.concatenate(offsets), np.repeat(rows, counts)
        distance = np.abs(offset)
        sector = (np.angle(offset) * (SECTORS / (2.0 * np.pi)) + SECTORS).astype(int) % SECTORS
        order = np.argsort(distance)
        slots, first = np.unique((owner * SECTORS + sector)[order], return_index=True)
        nearest = order[first]
        toward = np.ones((len(position), SECTORS), dtype=complex)
        gap = np.full(toward.shape, FAR)
        toward.flat[slots] = offset[nearest] / np.maximum(distance[nearest], 1e-12)
        gap.flat[slots] = distance[nearest] - self._reach[owner[nearest]]
        return Limits(toward, gap)
