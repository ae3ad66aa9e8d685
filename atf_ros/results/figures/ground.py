"""Frames a map, and draws what stands still on it: terrain, arena and obstacles."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.patches import Circle, Rectangle
from matplotlib.ticker import MaxNLocator

from atf_ros.core.arrays import Array
from atf_ros.results.figures import style
from atf_ros.results.recording import Recording

OBSTACLE: dict[str, Any] = {"facecolor": "#7b8494", "edgecolor": "#374151", "linewidth": 0.6}
FLAT_COLOUR = "#f3f4f6"
# The paper's blue to yellow, paled so that dark paths show on all of it.
_ALTITUDE_COLOURS = ListedColormap(0.62 * colormaps["viridis"](np.linspace(0.2, 1.0, 256)) + 0.38)
_SAMPLES = 220
#: A frame follows a runaway robot for this many times the size of the scene.
_FURTHEST = 0.75
_FLATTEST_FRAME = 0.55
_MOST_SHRINKING = 3.0


class Ground:
    """One frame and one altitude scale for the maps of some runs."""

    def __init__(self, runs: Sequence[Recording]) -> None:
        self.corners = _frame(runs)  # [[x_min, y_min], [x_max, y_max]]
        self.width, self.height = self.corners[1] - self.corners[0]
        self._grid = np.meshgrid(*np.linspace(self.corners[0], self.corners[1], _SAMPLES).T)
        points = np.column_stack([along.ravel() for along in self._grid])
        self._altitudes = {
            run: run.terrain.altitude(points).reshape(_SAMPLES, _SAMPLES)
            for run in runs
            if run.terrain is not None
        }
        every = np.array(list(self._altitudes.values()))
        self.has_relief = bool(every.size and np.ptp(every) > 1e-9)
        if self.has_relief:
            self._levels = MaxNLocator(20).tick_values(every.min(), every.max())
        self._bands: Any = None

    def draw(self, axes: Any, run: Recording) -> None:
        """Draw one run's ground."""
        if self.has_relief and run in self._altitudes:
            self._bands = axes.contourf(
                *self._grid, self._altitudes[run], self._levels, cmap=_ALTITUDE_COLOURS, zorder=-2
            )
            # As vectors, the bands of a rough elevation grid would run to megabytes.
            axes.set_rasterization_zorder(-1)
        if (arena := run.workspace.arena) is not None:
            walls = Rectangle(arena[0], *(arena[1] - arena[0]), fill=False, color=style.INK, lw=1.2)
            axes.add_patch(walls)
        for x, y, radius in run.workspace.obstacles:
            axes.add_patch(Circle((x, y), radius, **OBSTACLE))
        axes.set(xlim=self.corners[:, 0], ylim=self.corners[:, 1], xlabel="x [m]", ylabel="y [m]")
        axes.set(aspect="equal", facecolor=FLAT_COLOUR)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))

    def add_scale(self, axes: Any) -> None:
        """Put the altitude scale beside a map, if any ground that was drawn has relief."""
        if self._bands is not None:
            beside = axes.inset_axes((1.03, 0.0, 0.04, 1.0))
            ticks = MaxNLocator(6, steps=[1, 2, 5, 10])
            axes.figure.colorbar(self._bands, cax=beside, label="altitude [m]", ticks=ticks)

    def holds(self, points: Array) -> Array:
        """Return whether each of (n, 2) points is inside the frame."""
        return np.asarray(((points >= self.corners[0]) & (points <= self.corners[1])).all(axis=1))


def grounds_of(runs: Sequence[Recording]) -> dict[Recording, Ground]:
    """Give the runs one ground, or each its own if a shared frame would dwarf one of them."""
    narrowest = min(np.ptp(_frame([run])[:, 0]) for run in runs)
    if np.ptp(_frame(runs)[:, 0]) <= _MOST_SHRINKING * narrowest:
        return dict.fromkeys(runs, Ground(runs))
    return {run: Ground([run]) for run in runs}


def _frame(runs: Sequence[Recording]) -> Array:
    corners = _bounds([_run_bounds(run) for run in runs])
    size = corners[1] - corners[0]
    size = size + 0.14 * size.max() if size.max() > 1e-3 else np.ones(2)
    size = np.array([size.max(), max(size[1], _FLATTEST_FRAME * size[0])])
    return corners.mean(axis=0) + np.outer([-0.5, 0.5], size)


def _run_bounds(run: Recording) -> Array:
    discs = run.workspace.obstacles
    scene = [run.positions[0], discs[:, :2] - discs[:, 2:], discs[:, :2] + discs[:, 2:]]
    scene += [part for part in (run.intruders, run.workspace.arena) if part is not None]
    reach = 0.0 if run.radii is None else run.radii.max()
    visited = _bounds([*scene, run.positions - reach, run.positions + reach])
    if run.status != "diverged" and np.ptp(visited, axis=0).max() < 1e9:
        return visited
    low, high = _bounds(scene)
    margin = _FURTHEST * max((high - low).max(), 1.0)
    return np.clip(visited, low - margin, high + margin)


def _bounds(parts: Sequence[Array]) -> Array:
    points = style.drawable(np.concatenate([part.reshape(-1, 2) for part in parts]))
    points = points[np.isfinite(points).all(axis=1)]
    return np.array([points.min(axis=0), points.max(axis=0)]) if len(points) else np.zeros((2, 2))
