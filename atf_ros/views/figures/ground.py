"""Draws the static scene on a map: terrain, floor plan, arena and obstacles."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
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
from atf_ros.views.framing import frame_runs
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


class MapFrame:
    """One frame and one altitude scale for the maps of some runs."""

    def __init__(self, runs: Sequence[Recording]) -> None:
        self.corners = frame_runs(runs)
        self.width, self.height = self.corners[1] - self.corners[0]
        self.grounds = {run: Ground(self.corners, run.workspace, run.terrain, 219) for run in runs}
        every = np.array([self.grounds[run].altitudes for run in runs if run.terrain is not None])
        self.has_relief = bool(every.size and np.ptp(every) > 1e-9)
        if self.has_relief:
            self._levels = MaxNLocator(20).tick_values(every.min(), every.max())
        self._bands: Any = None

    def draw(self, axes: Any, run: Recording, time: float) -> None:
        """Draw one run's ground, with moving obstacles as they are at `time`."""
        if self.has_relief and run.terrain is not None:
            grid, altitudes = self.grounds[run].grid.T, self.grounds[run].altitudes.T
            self._bands = axes.contourf(*grid, altitudes, self._levels, cmap=_COLOUR_MAP, zorder=-2)
            # As vectors, the bands of a rough elevation grid would run to megabytes.
            axes.set_rasterization_zorder(-1)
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
        """Return whether each of (n, 2) points is inside the frame."""
        return np.asarray(((points >= self.corners[0]) & (points <= self.corners[1])).all(axis=1))


def frames_of(runs: Sequence[Recording]) -> dict[Recording, MapFrame]:
    """Give the runs one frame, or each its own if a shared one would dwarf one of them."""
    narrowest = min(np.ptp(frame_runs([run])[:, 0]) for run in runs)
    if np.ptp(frame_runs(runs)[:, 0]) <= _MOST_SHRINKING * narrowest:
        return dict.fromkeys(runs, MapFrame(runs))
    return {run: MapFrame([run]) for run in runs}
