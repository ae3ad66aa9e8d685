"""Everything solid in a simulated room, whether or not the robots know of it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from atf_ros.core.arrays import Array, as_complex
from atf_ros.core.separation import SMALL_TEAM
from atf_ros.scenario.assembly import fleet_of
from atf_ros.scenario.model import Scenario

#: In a large team, each footprint is compared with this many of the nearest.
_NEAREST = 6


class Room:
    """Measures gaps and casts rays. Points are x + iy, in m."""

    def __init__(self, scenario: Scenario) -> None:
        self._workspace, unknown = scenario.workspace, scenario.unknown_obstacles
        self._walking = [each for each in unknown if len(each.waypoints) > 1]
        standing = (each.at(0.0) for each in unknown if len(each.waypoints) == 1)
        self._standing = np.vstack([self._workspace.obstacles, *standing])
        self._discs: dict[float, Array] = {}
        radius = fleet_of(scenario).column("radius")
        self._bodies = np.flatnonzero(radius)
        self._radius = radius[self._bodies]

    def discs_at(self, time: float) -> Array:
        """Return every obstacle, (K, 3): x, y and radius."""
        if time not in self._discs:  # Lidars of one kind all ask about the same two instants.
            discs = np.vstack([self._standing, *(each.at(time) for each in self._walking)])
            self._discs = dict([*self._discs.items(), (time, discs)][-4:])
        return self._discs[time]

    def least_clearance(self, positions: Array, times: Array) -> float:
        """Return the least of the `clearances`."""
        return float(self.clearances(positions, times).min())

    def clearances(self, positions: Array, times: Array) -> Array:
        """Return the least gap from a footprint to anything, at instants (T, N, 2) and (T,)."""
        if not (len(self._bodies) and np.isfinite(positions).all()):
            return np.full(len(times), math.inf)
        places = positions[:, self._bodies] @ [1.0, 1.0j]
        apart = np.full(places.shape, np.inf)
        for x, y, radius in self._standing.tolist():
            apart = np.minimum(apart, np.abs(places - complex(x, y)) - radius)
        for each in self._walking:
            centres = as_complex(each.at(times)[:, :2])[:, None]
            apart = np.minimum(apart, np.abs(places - centres) - each.radius)
        if (arena := self._workspace.arena) is not None:
            points = positions[:, self._bodies]
            apart = np.minimum(apart, np.minimum(points - arena[0], arena[1] - points).min(axis=2))
        if (floor := self._workspace.floor) is not None:
            apart = np.minimum(apart, floor.distance(places))
        return (np.minimum(apart, self._to_teammates(places)) - self._radius).min(axis=1)

    def cast_at_walls(self, origins: Array, directions: Array, reach: float) -> Array:
        """Return how far rays (B,) go to a wall. Those beyond `reach` may be left out."""
        ranges = np.full(len(directions), np.inf)
        if (arena := self._workspace.arena) is not None:
            walls = [
                np.array([[line, *arena[:, axis]] for line in arena[:, 1 - axis]])
                for axis in (0, 1)
            ]
            ranges = np.minimum(ranges, _to_faces(origins, directions, walls, reach))
        if (floor := self._workspace.floor) is not None:
            start, size = floor.in_cells(origins), floor.resolution
            turned = directions * np.exp(-1j * floor.origin[2])
            ranges = np.minimum(ranges, size * _to_faces(start, turned, floor.faces, reach / size))
        return ranges

    def _to_teammates(self, places: Array) -> Array | float:
        """Return the distance (T, n) from each centre to the nearest other footprint."""
        if len(self._bodies) <= SMALL_TEAM:
            to_others = np.abs(places[:, :, None] - places[:, None, :]) - self._radius
            return (to_others + np.diag(np.full(len(self._bodies), np.inf))).min(axis=2)
        from scipy.spatial import cKDTree

        alike = self._radius.min() == self._radius.max()
        ranks, gaps = list(range(2, 3 if alike else 2 + _NEAREST)), []
        for instant in np.stack((places.real, places.imag), axis=2):
            distance, others = cKDTree(instant, balanced_tree=False).query(instant, ranks)
            gaps.append((distance - self._radius[others]).min(axis=1))
        return np.array(gaps)


def cast_at_discs(origins: Array, directions: Array, centres: Array, radii: Array) -> Array:
    """Return how far rays (B,) go to discs (K,), whose `centres` may differ by ray, (K, B)."""
    seen = (centres - origins) * directions.conj()
    depth = radii[:, None] ** 2 - seen.imag**2
    entry = np.maximum(seen.real - np.sqrt(np.abs(depth)), 0.0)
    return np.where((depth > 0.0) & (seen.real > 0.0), entry, np.inf).min(axis=0, initial=np.inf)


def _to_faces(origins: Array, directions: Array, faces: Sequence[Array], reach: float) -> Array:
    """Cast rays at faces along x and along y, each a row of its line and its two ends."""
    ranges = np.full(len(directions), np.inf)
    views = (origins, directions), (1j * origins.conj(), 1j * directions.conj())
    for rows, (starts, rays) in zip(faces, views, strict=True):
        across, first, last = (rows - (starts[0].imag, starts[0].real, starts[0].real)).T
        line, first, last = rows[(np.abs(across) < reach) & (first < reach) & (last > -reach)].T[
            :, :, None
        ]
        distance = (line - starts.imag) / np.where(rays.imag == 0.0, 1e-12, rays.imag)
        along = starts.real + distance * rays.real
        hit = (distance > 0.0) & (along >= first) & (along <= last)
        ranges = np.minimum(ranges, np.where(hit, distance, np.inf).min(axis=0, initial=np.inf))
    return ranges
