"""Makes markers from arrays, in the colours of the report's maps."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from atf_ros.core.arrays import Array
from atf_ros.nodes.messages import topics
from atf_ros.views import scene


@cache
def colour(code: str, alpha: float = 1.0) -> ColorRGBA:
    """Read a colour written as #rrggbb."""
    red, green, blue = (level / 255 for level in bytes.fromhex(code[1:]))
    return ColorRGBA(r=red, g=green, b=blue, a=alpha)


INK, WHITE, GREY, RED = map(colour, (scene.INK, "#ffffff", scene.GREY, scene.RED))


def points(coordinates: Array) -> list[Point]:
    """Turn an array of shape (..., 3) into a flat list."""
    rows = np.asarray(coordinates, dtype=float).reshape(-1, 3).tolist()
    return [Point(x=x, y=y, z=z) for x, y, z in rows]


def shape(
    namespace: str, number: int, kind: int, size: float | Sequence[float], paint: ColorRGBA
) -> Marker:
    """Return a marker at the origin. Its stamp is zero, so it suits any clock."""
    marker = Marker(ns=namespace, id=number, type=kind, color=paint)
    marker.header.frame_id = topics.WORLD_FRAME
    scale = marker.scale
    scale.x, scale.y, scale.z = map(float, size if isinstance(size, Sequence) else [size] * 3)
    return marker


def place(marker: Marker, position: Sequence[float] | Array) -> Marker:
    """Move a marker to x, y, z."""
    spot = marker.pose.position
    spot.x, spot.y, spot.z = map(float, position)
    return marker


def label(namespace: str, number: int, caption: str, height: float, paint: ColorRGBA) -> Marker:
    """Return text that faces the camera."""
    # In rviz2, scale.x is the width of a space.
    marker = shape(namespace, number, Marker.TEXT_VIEW_FACING, (0.3 * height, 0, height), paint)
    marker.text = caption
    return marker


def dots(namespace: str, number: int, centres: Array, diameter: float, paint: ColorRGBA) -> Marker:
    """Return a ball at each of (n, 3) centres."""
    marker = shape(namespace, number, Marker.SPHERE_LIST, diameter, paint)
    marker.points = points(centres)
    return shown_if(bool(marker.points), marker)


def lines(namespace: str, number: int, paths: Array, width: float, paint: ColorRGBA) -> Marker:
    """Return n separate paths of k points each, (n, k, 3)."""
    marker = shape(namespace, number, Marker.LINE_LIST, (width, 0, 0), paint)
    corners = points(paths)
    starts = np.arange(len(corners)).reshape(paths.shape[:2])[:, :-1].ravel().tolist()
    marker.points = [corner for start in starts for corner in corners[start : start + 2]]
    return shown_if(bool(marker.points), marker)


def strip(namespace: str, number: int, path: Array, width: float, paint: ColorRGBA) -> Marker:
    """Return one path, (k, 3)."""
    marker = shape(namespace, number, Marker.LINE_STRIP, (width, 0, 0), paint)
    marker.points = points(path)
    return marker


def shown_if(visible: bool, marker: Marker) -> Marker:
    """Make the marker draw, or else remove what it drew before."""
    marker.action = Marker.ADD if visible else Marker.DELETE
    return marker


def clearing() -> Marker:
    """Return the marker that removes what an earlier run left in the viewer."""
    marker = Marker(action=Marker.DELETEALL)
    marker.header.frame_id = topics.WORLD_FRAME
    return marker
