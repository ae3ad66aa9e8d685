"""Draws the static scene on a map: terrain, floor plan, arena and obstacles, or a box."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Circle, Rectangle
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from atf_ros.core.arrays import Array
from atf_ros.results.recording import Recording
from atf_ros.robots.floor_map import FloorMap
from atf_ros.scenario.keys.room import unknown_obstacles_in
from atf_ros.views.figures import style
from atf_ros.views.floor_map import UNKNOWN_COLOUR, picture_of
from atf_ros.views.framing import BOX_VIEW, frame_runs, view_axes
from atf_ros.views.ground import ALTITUDE_COLOURS, Ground

OBSTACLE: dict[str, Any] = {"facecolor": "#7b8494", "edgecolor": "#374151", "linewidth": 0.6}
UNKNOWN_OBSTACLE: dict[str, Any] = {
    "facecolor": "#e4c9a0",
    "edgecolor": "#8a6529",
    "linewidth": 0.6,
}
FLAT_COLOUR = "#f3f4f6"
_COLOUR_MAP = LinearSegmentedColormap.from_list("altitude", ALTITUDE_COLOURS)
_MOST_SHRINKING = 3.0
_BOX_TO_PAPER = view_axes(*BOX_VIEW)[:2].T


class MapFrame:
    """One frame and one altitude scale for the maps of some runs."""

    def __init__(self, runs: Sequence[Recording]) -> None:
        self._frame = frame_runs(runs, wide=runs[0].dimensions == 2)
        self.corners = self._on_paper()
        self.width, self.height = self.corners[1] - self.corners[0]
        self.grounds = {run: Ground(self._frame, run.workspace, run.terrain, 219) for run in runs}
        every = np.array([self.grounds[run].altitudes for run in runs if run.terrain is not None])
        self.has_relief = bool(every.size and np.ptp(every) > 1e-9)
        if self.has_relief:
            self._levels = MaxNLocator(20).tick_values(every.min(), every.max())
        self._bands: Any = None

    def _on_paper(self) -> Array:
        return self._frame

    def project(self, points: Array) -> Array:
        """Return where points of the world are on the paper, (..., 2)."""
        return points

    def _draw_terrain(self, axes: Any, run: Recording) -> None:
        if self.has_relief and run.terrain is not None:
            grid, altitudes = self.project(self.grounds[run].grid).T, self.grounds[run].altitudes.T
            self._bands = axes.contourf(*grid, altitudes, self._levels, cmap=_COLOUR_MAP, zorder=-2)
            # As vectors, the bands of a rough elevation grid would run to megabytes.
            axes.set_rasterization_zorder(-1)

    def draw(self, axes: Any, run: Recording, time: float) -> None:
        """Draw one run's ground, with moving obstacles as they are at `time`."""
        self._draw_terrain(axes, run)
        if (floor := run.workspace.floor) is not None:
            self._draw_floor(axes, floor, over_terrain=self.has_relief and run.terrain is not None)
        for unknown in unknown_obstacles_in(run.scenario):
            x, y, radius = unknown.at(time)[0]
            axes.add_patch(Circle((x, y), radius, **UNKNOWN_OBSTACLE))
            axes.plot(*unknown.waypoints[:, 1:].T, ":", color=UNKNOWN_OBSTACLE["edgecolor"], lw=0.7)
        if (arena := run.workspace.arena) is not None:
            walls = Rectangle(arena[0], *(arena[1] - arena[0]), fill=False, color=style.INK, lw=1.2)
            axes.add_patch(walls)
        for x, y, radius in run.workspace.obstacles:
            axes.add_patch(Circle((x, y), radius, **OBSTACLE))
        axes.set(xlim=self.corners[:, 0], ylim=self.corners[:, 1], xlabel="x [m]", ylabel="y [m]")
        axes.set(aspect="equal", facecolor=FLAT_COLOUR if floor is None else UNKNOWN_COLOUR)
        # Coordinates in full, as in UTM, leave room for fewer labels.
        across = 3 if np.abs(self.corners[:, 0]).max() >= 1e4 else 6
        for axis, most in ((axes.xaxis, across), (axes.yaxis, 6)):
            axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))

    @staticmethod
    def _draw_floor(axes: Any, floor: FloorMap, over_terrain: bool) -> None:
        opacity = np.where(floor.free & over_terrain, np.uint8(0), np.uint8(255))
        placed = Affine2D().rotate(floor.origin[2]).translate(*floor.origin[:2]) + axes.transData
        extent = 0.0, floor.size[0], 0.0, floor.size[1]
        picture = np.dstack((picture_of(floor), opacity))
        axes.imshow(picture, origin="lower", extent=extent, transform=placed, zorder=-0.5)

    def add_scale(self, axes: Any) -> None:
        """Put the altitude scale beside a map, if any ground that was drawn has relief."""
        if self._bands is not None:
            beside = axes.inset_axes((1.03, 0.0, 0.04, 1.0))
            ticks = MaxNLocator(6, steps=[1, 2, 5, 10])
            axes.figure.colorbar(self._bands, cax=beside, label="altitude [m]", ticks=ticks)

    def holds(self, points: Array) -> Array:
        """Return whether each of (n, 2) points on the paper is inside the frame."""
        return np.asarray(((points >= self.corners[0]) & (points <= self.corners[1])).all(axis=1))


class BoxFrame(MapFrame):
    """For teams in three dimensions: a box in parallel projection, with terrain on its floor."""

    def _on_paper(self) -> Array:
        corners = self.project(np.array(list(itertools.product(*self._frame.T))))
        room_for_labels = np.ptp(self._frame, axis=0).max() * np.array([[-0.2, -0.13], [0.2, 0.03]])
        return np.array([corners.min(axis=0), corners.max(axis=0)]) + room_for_labels

    def project(self, points: Array) -> Array:
        """Return where points of the world are on the paper. Those with no z are on the floor."""
        size = points.shape[-1]
        return (points - self._frame[0, :size]) @ _BOX_TO_PAPER[:size]

    def draw(self, axes: Any, run: Recording, time: float) -> None:
        """Draw the floor and the two far walls, with their scales."""
        ground, (low, high) = self.grounds[run], self._frame
        far = np.array([low[0], high[1], low[2]])  # the corner where the three meet
        near, unit = low + high - far, np.eye(3, dtype=bool)
        # Coordinates in full, as in UTM, leave room for fewer labels.
        walls, lines, most = [], [], 3 if np.abs(self._frame).max() >= 1e4 else 6
        for axis in range(3):
            a, b = np.delete(unit, axis, axis=0)
            walls.append(np.where([a & b, a, a | b, b], near, far))
            for tick in ground.ticks(axis, most):
                lines.append(np.where(unit[axis], tick, np.where([a, a & b, b], near, far)))
        look: dict[str, Any] = {"facecolor": FLAT_COLOUR, "edgecolor": "#9ca3af", "linewidth": 0.6}
        axes.add_collection(PolyCollection(list(self.project(np.array(walls))), **look, zorder=-3))
        self._draw_terrain(axes, run)
        grid = list(self.project(np.array(lines)))
        axes.add_collection(LineCollection(grid, color=style.INK, alpha=0.13, lw=0.5, zorder=0))
        # Each scale runs along an outer edge, and its labels stand off in one direction.
        edges = (
            (low, (0, -1.3, -0.5)),
            ((high[0], *low[1:]), (1.3, 0, -0.1)),
            (low, (-0.9, -0.4, 0)),
        )
        for axis, (corner, outward) in enumerate(edges):
            gap = 0.05 * ground.span * np.array(outward)
            for tick in ground.ticks(axis, most):
                caption = f"{tick:.10g}".replace("-", "−")
                spot = self.project(np.where(unit[axis], tick, corner) + gap)
                axes.text(*spot, caption, ha="center", va="center", fontsize=7)
            spot = self.project(np.where(unit[axis], (low + high) / 2, corner) + 2.9 * gap)
            turn = np.degrees(np.arctan2(*_BOX_TO_PAPER[axis, ::-1]))
            axes.text(*spot, f"{'xyz'[axis]} [m]", ha="center", va="center", rotation=turn)
        axes.set(xlim=self.corners[:, 0], ylim=self.corners[:, 1], aspect="equal")
        axes.set_axis_off()


def frames_of(runs: Sequence[Recording]) -> dict[Recording, MapFrame]:
    """Give runs of one dimension one frame, or each its own if a shared one would dwarf one."""
    kinds = {run: MapFrame if run.dimensions == 2 else BoxFrame for run in runs}
    if len(set(kinds.values())) == 1:
        narrowest = min(np.ptp(frame_runs([run])[:, 0]) for run in runs)
        if np.ptp(frame_runs(runs)[:, 0]) <= _MOST_SHRINKING * narrowest:
            return dict.fromkeys(runs, kinds[runs[0]](runs))
    return {run: kind([run]) for run, kind in kinds.items()}
