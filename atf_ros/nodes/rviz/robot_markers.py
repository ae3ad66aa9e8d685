"""Draws the robots: bodies, headings and names."""

from __future__ import annotations

import numpy as np
from visualization_msgs.msg import Marker

from atf_ros.core.arrays import Array, Mask
from atf_ros.nodes.rviz import shapes
from atf_ros.nodes.rviz.stage import Stage
from atf_ros.results.sample import TeamState
from atf_ros.scenario.assembly import fleet_of

#: The names of a larger team would hide it.
MOST_NAMED = 60
# In radii of the body: its height, and the arrowhead on top of it.
_HEIGHT = 0.6
_DART = np.array([(0.8, 0), (-0.5, 0.5), (-0.2, 0), (0.8, 0), (-0.2, 0), (-0.5, -0.5)])
_BODY = shapes.colour("#27407a")


class RobotMarkers:
    """Makes its markers once and then only moves them, since making one is slow."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        scenario = stage.scenario
        fleet = fleet_of(scenario)
        # To scale, unless that would be too small to see.
        radii = fleet.column("radius")
        self._radii = np.where(radii > 0.6 * stage.unit, radii, stage.unit)
        self._text_height = max(1.7 * stage.unit, 0.016 * stage.span)
        self._bodies, self._darts, self._names = [], {}, {}
        for robot, radius in enumerate(self._radii.tolist()):
            size = 2 * radius, 2 * radius, _HEIGHT * radius
            body = shapes.shape("robots", robot, Marker.CYLINDER, size, _BODY)
            self._bodies.append(body)
            if not fleet[robot].holonomic:
                dart = shapes.shape("headings", robot, Marker.TRIANGLE_LIST, 1.0, shapes.WHITE)
                dart.points = shapes.points(radius * np.c_[_DART, [0.6 * _HEIGHT] * len(_DART)])
                dart.colors, dart.pose = [shapes.WHITE] * len(_DART), body.pose
                self._darts[robot] = dart
            if scenario.size <= MOST_NAMED:
                name = scenario.names[robot]
                self._names[robot] = shapes.label("names", robot, name, self._text_height, _BODY)

    def draw(self, state: TeamState, positions: Array, seen: Mask) -> list[Marker]:
        """Return the markers of robots at finite `positions`. Those not `seen` are removed."""
        centres = self._stage.on_ground(positions)
        centres[:, 2] += 0.7 * _HEIGHT * self._radii
        turned = np.isfinite(state.heading)
        attitudes = self._attitudes(positions, np.where(turned, state.heading, 0.0)).tolist()
        # A name goes above and behind its robot, to be clear of it from overhead too.
        above = centres + np.outer(self._radii + 0.6 * self._text_height, (0.0, 0.9, 0.9))
        for robot, body in enumerate(self._bodies):
            shapes.shown_if(seen[robot], shapes.place(body, centres[robot].tolist()))
            q = body.pose.orientation
            q.w, q.x, q.y, q.z = attitudes[robot]
            taking_part = shapes.ORANGE if state.constrained[robot] else _BODY
            body.color = taking_part if state.active[robot] else shapes.GREY
        for robot, dart in self._darts.items():
            shapes.shown_if(seen[robot] and turned[robot], dart)
        for robot, name in self._names.items():
            shapes.shown_if(seen[robot], shapes.place(name, above[robot].tolist()))
            name.color = shapes.INK if state.active[robot] else shapes.GREY
        return [*self._bodies, *self._darts.values(), *self._names.values()]

    def _attitudes(self, positions: Array, headings: Array) -> Array:
        """Return quaternions (w, x, y, z) that turn to the heading, then lean with the ground."""
        reach = self._radii[:, None, None] * np.eye(2)
        ahead, behind = (self._stage.on_ground(positions[:, None] + s * reach) for s in (1, -1))
        east, north = ((ahead - behind)[..., 2] / (2 * self._radii[:, None])).T
        lean = np.array([1 + np.sqrt(1 + east**2 + north**2), north, -east])
        w, x, y = lean / np.linalg.norm(lean, axis=0)
        cosine, sine = np.cos(headings / 2), np.sin(headings / 2)
        return np.column_stack((w * cosine, x * cosine + y * sine, y * cosine - x * sine, w * sine))
