"""A floor plan as an occupancy grid, and distances to what is solid in it."""

from __future__ import annotations

import cmath
from functools import cached_property
from typing import Any

import numpy as np

from atf_ros.core.arrays import Array, Mask, as_points

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
#: Points of the outline are at most this far apart, in m. A Burger's gap is then right to 1 mm.
OUTLINE_SPACING = 0.025


class FloorMap:
    """Cells (rows, columns) with Nav2's values, row 0 at the least y. Points are x + iy, in m.

    Whatever is not known to be `free`, beyond the edges too, counts as solid.
    """

    def __init__(
        self,
        cells: Array,
        resolution: float,
        origin: tuple[float, float, float],
        free: Mask | None = None,
    ) -> None:
        """Take the side of a cell, and the x, y and yaw of the lower left corner."""
        self.cells, self.resolution, self.origin = cells, resolution, origin
        self.free: Mask = cells == FREE if free is None else free
        self._corner, self._axis = complex(*origin[:2]), cmath.rect(resolution, origin[2])

    @property
    def size(self) -> Array:
        """The width and height, in m."""
        return self.resolution * np.array(self.cells.shape[::-1])

    def in_cells(self, points: Array) -> Array:
        """Return world points as column + i row."""
        return (points - self._corner) / self._axis

    def in_world(self, places: Array) -> Array:
        """Return places, column + i row, as world points."""
        return self._corner + self._axis * places

    def cell_at(self, point: complex) -> int | None:
        """Return the value of the cell that holds a point, if one does."""
        place = complex(self.in_cells(np.array(point)))
        rows, columns = self.cells.shape
        on_map = 0 <= place.real < columns and 0 <= place.imag < rows
        return int(self.cells[int(place.imag), int(place.real)]) if on_map else None

    def is_solid(self, points: Array) -> Mask:
        """Return whether each point is anywhere but in a free cell."""
        on_map, cells = self._cells_at(points)
        return ~(on_map & self.free[cells])

    def _cells_at(self, points: Array) -> tuple[Mask, tuple[Array, Array]]:
        """Return which points are on the map, and the rows and columns of those."""
        places = self.in_cells(points)
        rows, columns = self.free.shape
        on_map = (places.real >= 0) & (places.real < columns)
        on_map &= (places.imag >= 0) & (places.imag < rows)
        places = np.where(on_map, places, 0.0)
        return on_map, (places.imag.astype(int), places.real.astype(int))

    def distance(self, points: Array, within: float = np.inf) -> Array:
        """Return how far each point is from the outline, up to `within`; negative in a solid."""
        flat = np.ascontiguousarray(points, dtype=complex).ravel()
        found = self._tree.query(as_points(flat), distance_upper_bound=within)[0]
        found = np.minimum(found, within).reshape(points.shape)
        return np.where(self.is_solid(points), -found, found)

    def crosses_wall(self, start: complex, ends: Array) -> Mask:
        """Return whether each straight line passes through a cell that is known to be occupied."""
        longest = np.abs(ends - start).max(initial=0.0)
        shares = np.linspace(0.0, 1.0, int(longest / max(0.7 * self.resolution, 0.02)) + 2)
        on_map, cells = self._cells_at(start + np.outer(ends - start, shares))
        return np.asarray((on_map & (self.cells[cells] == OCCUPIED)).any(axis=1))

    def outline_near(self, point: complex, within: float) -> Array:
        """Return the points of the outline that are this near."""
        near = self._tree.query_ball_point((point.real, point.imag), within, return_sorted=False)
        return self.outline[near]

    @cached_property
    def faces(self) -> tuple[Array, Array]:
        """The straight borders of free space that run along the rows, and along the columns.

        Each is a row of three grid lines: the one that it lies on, and those where it ends.
        """
        padded = np.pad(self.free, 1)
        return _runs(padded[1:] != padded[:-1]), _runs((padded[:, 1:] != padded[:, :-1]).T)

    @cached_property
    def outline(self) -> Array:
        """Points along every face, corners included."""
        parts = []
        for faces, along in zip(self.faces, (1.0, 1.0j), strict=True):
            line, first, last = faces.T
            steps = np.ceil((last - first) * self.resolution / OUTLINE_SPACING).astype(int)
            face = np.repeat(np.arange(len(faces)), steps + 1)
            step = np.arange(len(face)) - (np.cumsum(steps + 1) - steps - 1)[face]
            position = first[face] + (last - first)[face] * step / steps[face]
            parts.append(along * position + 1.0j / along * line[face])
        return self.in_world(np.concatenate(parts))

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import cKDTree

        return cKDTree(as_points(self.outline), leafsize=32, balanced_tree=False)


def _runs(border: Mask) -> Array:
    """Return each row's runs of True, where the first and last columns are padding."""
    lines, ends = np.nonzero(border[:, 1:] != border[:, :-1])
    return np.column_stack((lines[::2], ends[::2], ends[1::2]))
