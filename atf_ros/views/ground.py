"""The static scene: a rectangle of terrain, with the map, arena and obstacles on it."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from atf_ros.core.arrays import Array, Mask
from atf_ros.robots.models import Workspace

# From low to high: the paper's blue to yellow, paled so that dark lines show on all of it.
ALTITUDE_COLOURS = np.array(
    [(138, 143, 194), (128, 173, 199), (133, 204, 184), (189, 227, 153), (255, 242, 143)]
) / 255  # fmt: skip
#: Higher relief, as a share of the span, is squashed, or it would hide the team.
_MOST_RELIEF = 0.2
#: Beyond this many spans nothing is drawn, since a runaway overflows a renderer's numbers.
_FURTHEST = 100.0
_TOWARD_SUN = np.array([-0.6, 0.5])


class Ground:
    """The terrain within a `frame`, [[x_min, y_min], [x_max, y_max]], in `cells` a side.

    Points of two coordinates lie on it. If the frame has a z too, the ground is the floor of that
    box, and points of three coordinates are where they say.
    """

    def __init__(
        self,
        frame: Array,
        workspace: Workspace,
        terrain: Any,
        cells: int = 80,
    ) -> None:
        self.frame, self.workspace, self.cells = frame, workspace, cells
        self.corners, self.is_3d = frame[:, :2], frame.shape[1] == 3
        self.floor_map = workspace.floor
        self.center: Array = self.corners.mean(axis=0)
        self.span = float(np.ptp(frame, axis=0).max())
        # In a user's problem, `terrain` may be anything.
        self._altitude = getattr(terrain, "altitude", None)

    @cached_property
    def grid(self) -> Array:
        """The corners of the terrain's cells, (cells + 1, cells + 1, 2), by x and then y."""
        along = np.linspace(self.corners[0], self.corners[1], self.cells + 1).T
        return np.stack(np.meshgrid(*along, indexing="ij"), axis=-1)

    @cached_property
    def altitudes(self) -> Array:
        """The altitude at each point of `grid`, in m."""
        if not callable(self._altitude):
            return np.zeros(self.grid.shape[:2])
        values = np.reshape(self._altitude(self.grid.reshape(-1, 2)), self.grid.shape[:2])
        return np.nan_to_num(values, posinf=0.0, neginf=0.0)

    @cached_property
    def relief(self) -> float:
        """The highest altitude less the lowest, in m."""
        return float(np.ptp(self.altitudes))

    @cached_property
    def heights(self) -> Array:
        """The z at which each point of `grid` is drawn: from zero up, or all below a box."""
        squash = min(1.0, _MOST_RELIEF * self.span / self.relief) if self.relief else 1.0
        if self.is_3d:
            return self.frame[0, 2] + (self.altitudes - self.altitudes.max()) * squash
        return (self.altitudes - self.altitudes.min()) * squash

    @property
    def focus_height(self) -> float:
        """The z at which a camera should aim."""
        return float((self.frame[:, 2] if self.is_3d else self.heights).mean())

    def surface(self) -> tuple[Array, Array, Array]:
        """Return a mesh: vertices (k, 3), their colours by altitude and slope, and triangles."""
        if self.relief:
            vertices, heights = self.drape(self.grid), self.heights
            stops = np.linspace(heights.min(), heights.max(), len(ALTITUDE_COLOURS))
            colours = np.stack([np.interp(heights, stops, c) for c in ALTITUDE_COLOURS.T], axis=-1)
            slope = np.gradient(heights, *np.ptp(self.corners, axis=0) / self.cells)
            colours *= 0.97 - 0.25 * np.tanh(np.stack(list(slope), axis=-1) @ _TOWARD_SUN[:, None])
        else:
            vertices = self.drape(self.grid[:: self.cells, :: self.cells])
            colours = np.tile((0.93, 0.94, 0.95), (4, 1))
        index = np.arange(vertices[..., 0].size).reshape(vertices.shape[:2])
        sw, se, nw, ne = index[:-1, :-1], index[1:, :-1], index[:-1, 1:], index[1:, 1:]
        triangles = np.stack((sw, se, ne, sw, ne, nw), axis=-1).reshape(-1, 3)
        return vertices.reshape(-1, 3), np.clip(colours, 0.0, 1.0).reshape(-1, 3), triangles

    def walls(self) -> Array:
        """Return the arena's sides as paths, (0 or 4, k, 2)."""
        if self.workspace.arena is None:
            return np.zeros((0, 2, 2))
        (west, south), (east, north) = self.workspace.arena
        corners = np.array([(west, south), (east, south), (east, north), (west, north)])
        return self._across(corners, np.roll(corners, -1, axis=0))

    def pillars(self) -> Array:
        """Return each obstacle as a row of x, y, radius, bottom and top."""
        discs = self.workspace.obstacles
        rim = np.array([(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)])
        z = self.drape(discs[:, None, :2] + discs[:, None, 2:] * rim)[..., 2]
        return np.column_stack((discs, z.min(axis=1), z.max(axis=1) + 0.03 * self.span))

    def ticks(self, axis: int, most: int = 8) -> list[float]:
        """Return the round coordinates along one axis: about `most` on the frame's longest."""
        # A low box needs finer marks of height than of width.
        span = min(self.span, most / 5 * np.ptp(self.frame[:, 2])) if axis == 2 else self.span
        decade = 10.0 ** math.floor(math.log10(span / most))
        pitch = next(step * decade for step in (1, 2, 5, 10) if most * step * decade >= span)
        low, high = self.frame[:, axis] / pitch
        return [count * pitch for count in range(math.ceil(low), math.floor(high) + 1)]

    def graticule(self, gap: float, lift: float) -> tuple[Array, list[tuple[str, Array]]]:
        """Return grid lines (n, k, 3), `lift` above the ground, and labels `gap` outside them.

        A box has lines of height on its north side.
        """
        lines, labels = [], []
        for axis, name in enumerate("xy"):
            along, outward = np.arange(2) == axis, -gap * np.eye(2)[1 - axis]
            for tick in self.ticks(axis):
                lines.append(np.where(along, tick, self.corners))
                labels.append((f"{tick:.10g}", lines[-1][0] + outward))
            middle = np.where(along, self.center, self.corners[0])
            labels.append((f"{name} [m]", middle + (2.2 + 0.6 * axis) * outward))
        paths = self.drape(self._across(*np.swapaxes(lines, 0, 1)), lift)
        if self.is_3d:
            (west, _, floor), (east, north, top) = self.frame
            levels = [z for z in self.ticks(2) if z > floor + gap]
            lines = [np.array([(west, north, z), (east, north, z)]) for z in levels]
            lines += [np.array([(x, north, floor), (x, north, top)]) for x in (west, east)]
            paths = np.concatenate((paths, self._across(*np.swapaxes(lines, 0, 1))))
            labels += [(f"{z:.10g}", np.array([east + gap, north, z])) for z in levels]
            labels.append(("z [m]", np.array([east, north, top + 1.5 * gap])))
        return paths, [(caption, self.drape(spot)) for caption, spot in labels]

    def drape(self, points: Array, lift: float = 0.0) -> Array:
        """Put (..., 2) finite points `lift` above the drawn ground. Those with a z keep it."""
        if points.shape[-1] == 3:
            return points.astype(float)
        cells = self.cells * np.clip((points - self.corners[0]) / np.ptp(self.corners, 0), 0, 1)
        whole = np.minimum(cells.astype(int), self.cells - 1)
        (i, j), (east, north) = np.moveaxis(whole, -1, 0), np.moveaxis(cells - whole, -1, 0)
        z = self.heights
        south_edge = z[i, j] + east * (z[i + 1, j] - z[i, j])
        north_edge = z[i, j + 1] + east * (z[i + 1, j + 1] - z[i, j + 1])
        height = south_edge + north * (north_edge - south_edge) + lift
        return np.concatenate((points, height[..., None]), axis=-1)

    def bridge(self, segments: Array, lift: float, least: int = 1) -> Array:
        """Turn n segments into lines that are straight, except to clear a hill: (n, k, 3)."""
        count = max(min(300 // max(len(segments), 1), 15) if self.relief else 1, least) + 1
        paths = self.drape(np.linspace(segments[:, 0], segments[:, 1], count, axis=1), lift)
        straight = np.linspace(paths[:, 0, 2], paths[:, -1, 2], count, axis=1)
        paths[..., 2] = np.maximum(paths[..., 2], straight)
        return paths

    def drawable(self, points: Array) -> Mask:
        """Whether each of (n, 2) or (n, 3) points is finite, and near enough to draw."""
        offsets = points - self.frame.mean(axis=0)[: points.shape[1]]
        return np.asarray((np.abs(offsets) < _FURTHEST * self.span).all(axis=1))

    def plumb_lines(self, points: Array) -> Array:
        """Return segments (n, 2, 3) from points in space to the ground, to show their depth."""
        return np.stack((points, self.drape(points[:, :2])), axis=1)

    def _across(self, starts: Array, ends: Array) -> Array:
        return np.linspace(starts, ends, self.cells + 1 if self.relief else 2, axis=1)
