"""Draws what stands still: the terrain or a floor, its grid, the arena and the obstacles."""

from __future__ import annotations

import math

import numpy as np
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from atf_ros.core.arrays import Array
from atf_ros.nodes.rviz import shapes
from atf_ros.nodes.rviz.stage import CELLS, Stage

# From low to high: the paper's blue to yellow, paled so that dark lines show on all of it.
_ALTITUDE_COLOURS = np.array(
    [
        (0.54, 0.56, 0.76),
        (0.50, 0.68, 0.78),
        (0.52, 0.80, 0.72),
        (0.74, 0.89, 0.60),
        (1.0, 0.95, 0.56),
    ]
)
_FLOOR = np.array([0.93, 0.94, 0.95])
_TOWARD_SUN = np.array([-0.6, 0.5])
_GRID, _WRITING = shapes.colour("#14213d", 0.16), shapes.colour("#4b5563")
_SOLID = shapes.colour("#aab3c2")


def ground_markers(stage: Stage) -> list[Marker]:
    """Return the ground. It is drawn even when flat, since a click must land on something."""
    return [_surface(stage), *_graticule(stage)]


def workspace_markers(stage: Stage) -> list[Marker]:
    """Return the arena's fence and the obstacles."""
    workspace, markers = stage.scenario.workspace, []
    if workspace.arena is not None:
        (west, south), (east, north) = workspace.arena
        posts = np.array([(west, south), (east, south), (east, north), (west, north)])
        sides = np.linspace(posts, np.roll(posts, -1, axis=0), _steps(stage), axis=1)
        width = 0.005 * stage.span
        markers.append(shapes.lines("arena", 0, stage.on_ground(sides, width), width, shapes.INK))
    for number, (x, y, radius) in enumerate(workspace.obstacles.tolist()):
        rim = (x, y) + radius * np.array([(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)])
        ground = stage.on_ground(rim)[:, 2]
        bottom, top = ground.min(), ground.max() + 0.03 * stage.span
        size = 2 * radius, 2 * radius, top - bottom
        pillar = shapes.shape("obstacles", number, Marker.CYLINDER, size, _SOLID)
        markers.append(shapes.place(pillar, (x, y, (top + bottom) / 2)))
    return markers


def _steps(stage: Stage) -> int:
    """How many points a line across the stage needs, to follow the ground."""
    return CELLS + 1 if stage.relief else 2


def _surface(stage: Stage) -> Marker:
    if stage.relief:
        corners, colours = stage.on_ground(stage.grid), _shaded(stage)
    else:
        corners, colours = stage.on_ground(stage.grid[::CELLS, ::CELLS]), np.tile(_FLOOR, (4, 1))
    index = np.arange(corners[..., 0].size).reshape(corners.shape[:2])
    south_west, south_east = index[:-1, :-1], index[1:, :-1]
    north_west, north_east = index[:-1, 1:], index[1:, 1:]
    triangles = south_west, south_east, north_east, south_west, north_east, north_west
    order = np.stack(triangles, axis=-1).ravel().tolist()
    points = shapes.points(corners)
    paints = [ColorRGBA(r=r, g=g, b=b, a=1.0) for r, g, b in colours.reshape(-1, 3).tolist()]
    surface = shapes.shape("ground", 0, Marker.TRIANGLE_LIST, 1.0, shapes.WHITE)
    surface.points, surface.colors = [points[k] for k in order], [paints[k] for k in order]
    return surface


def _shaded(stage: Stage) -> Array:
    """Colour by altitude, and shade by slope: rviz does not light coloured triangles."""
    heights = stage.heights
    stops = np.linspace(0.0, heights.max(), len(_ALTITUDE_COLOURS))
    colours = np.stack([np.interp(heights, stops, level) for level in _ALTITUDE_COLOURS.T], axis=-1)
    slope = np.stack(list(np.gradient(heights, *np.ptp(stage.corners, axis=0) / CELLS)), axis=-1)
    light = 0.97 - 0.25 * np.tanh(slope @ _TOWARD_SUN)
    return np.clip(colours * light[..., None], 0.0, 1.0)


def _graticule(stage: Stage) -> list[Marker]:
    """Return grid lines at round coordinates, numbered along the south and west edges."""
    decade = 10.0 ** math.floor(math.log10(stage.span / 8))
    pitch = next(step * decade for step in (1, 2, 5, 10) if 8 * step * decade >= stage.span)
    height, paths, labels = 0.024 * stage.span, [], []
    for axis, name in enumerate("xy"):
        low, high = stage.corners[:, axis] / pitch
        outward = -1.5 * height * np.eye(2)[1 - axis]
        for count in range(math.ceil(low), math.floor(high) + 1):
            ends = stage.corners.copy()
            ends[:, axis] = count * pitch
            paths.append(np.linspace(ends[0], ends[1], _steps(stage)))
            labels.append((f"{count * pitch:.10g}", ends[0] + outward))
        middle = np.where(np.arange(2) == axis, stage.center, stage.corners[0])
        labels.append((f"{name} [m]", middle + (2.2 + 0.6 * axis) * outward))
    width = 0.0012 * stage.span
    markers = [shapes.lines("grid", 0, stage.on_ground(np.array(paths), width), width, _GRID)]
    for number, (words, spot) in enumerate(labels, start=1):
        text = shapes.label("grid", number, words, height, _WRITING)
        markers.append(shapes.place(text, stage.on_ground(spot)))
    return markers
