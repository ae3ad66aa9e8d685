"""Draws the static scene: the terrain or a floor, its grid, the arena and the obstacles."""

from __future__ import annotations

from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from atf_ros.nodes.monitor.rviz import shapes
from atf_ros.views.ground import Ground

_GRID, _WRITING = shapes.colour("#14213d", 0.16), shapes.colour("#4b5563")
_SOLID = shapes.colour("#aab3c2")


def ground_markers(ground: Ground, with_grid: bool = True) -> list[Marker]:
    """Return the ground. It is drawn even when flat, since a click must land on something."""
    vertices, colours, triangles = ground.surface()
    points, order = shapes.points(vertices), triangles.ravel().tolist()
    paints = [ColorRGBA(r=r, g=g, b=b, a=1.0) for r, g, b in colours.tolist()]
    surface = shapes.shape("ground", 0, Marker.TRIANGLE_LIST, 1.0, shapes.WHITE)
    surface.points, surface.colors = [points[k] for k in order], [paints[k] for k in order]
    if not with_grid:
        return [surface]
    height, width = 0.024 * ground.span, 0.0012 * ground.span
    lines, labels = ground.graticule(1.5 * height, width)
    markers = [surface, shapes.lines("grid", 0, lines, width, _GRID)]
    for number, (caption, spot) in enumerate(labels, start=1):
        text = shapes.label("grid", number, caption, height, _WRITING)
        markers.append(shapes.place(text, spot))
    return markers


def workspace_markers(ground: Ground) -> list[Marker]:
    """Return the arena's fence and the obstacles."""
    markers, width = [], 0.005 * ground.span
    if len(walls := ground.walls()):
        markers.append(shapes.lines("arena", 0, ground.drape(walls, width), width, shapes.INK))
    for number, (x, y, radius, bottom, top) in enumerate(ground.pillars().tolist()):
        size = 2 * radius, 2 * radius, top - bottom
        pillar = shapes.shape("obstacles", number, Marker.CYLINDER, size, _SOLID)
        markers.append(shapes.place(pillar, (x, y, (top + bottom) / 2)))
    return markers
