"""Draws the team at one instant: robots, trails, links, references, intruders and σ."""

from __future__ import annotations

import numpy as np
from visualization_msgs.msg import Marker

from atf_ros.core.arrays import as_points
from atf_ros.nodes.monitor.rviz import shapes
from atf_ros.nodes.monitor.rviz.ground_markers import workspace_markers
from atf_ros.views.scene import (
    CIRCLE,
    DART,
    GREEN,
    GREY,
    INK,
    LIDAR,
    LINK_COLOURS,
    PURPLE,
    RED,
    UNKNOWN_OBSTACLE,
    Picture,
    Scene,
)
from atf_ros.views.trails import Trails

_TRAIL, _TETHER = shapes.colour(INK, 0.5), shapes.colour(RED, 0.75)
_REFERENCE, _AGGREGATE = shapes.colour(GREEN), shapes.colour(PURPLE)
_RETURNS, _UNKNOWN, _MOST_RETURNS = shapes.colour(LIDAR), shapes.colour(UNKNOWN_OBSTACLE), 400
_LINK_WIDTHS = 0.26, 0.26, 0.1, 0.17  # by grade, in units
#: The names of a larger team would hide it.
MOST_NAMED = 60
# In radii of the body: its height, and the arrowhead on top of it.
_HEIGHT = 0.6
_DART = as_points(DART[[0, 1, 2, 0, 2, 3]])


class RobotMarkers:
    """Makes its markers once and then only moves them, since making one is slow."""

    def __init__(self, scene: Scene) -> None:
        self._scene, self._ground, self._radii = scene, scene.ground, scene.radii
        self._text_height = max(1.7 * scene.unit, 0.016 * scene.ground.span)
        self._bodies, self._darts, self._names = [], {}, {}
        for robot, radius in enumerate(self._radii.tolist()):
            size = 2 * radius, 2 * radius, _HEIGHT * radius
            body = shapes.shape("robots", robot, Marker.CYLINDER, size, shapes.INK)
            self._bodies.append(body)
            if scene.turns[robot]:
                dart = shapes.shape("headings", robot, Marker.TRIANGLE_LIST, 1.0, shapes.WHITE)
                dart.points = shapes.points(radius * np.c_[_DART, [0.6 * _HEIGHT] * len(_DART)])
                dart.colors, dart.pose = [shapes.WHITE] * len(_DART), body.pose
                self._darts[robot] = dart
            if len(scene.names) <= MOST_NAMED:
                name = scene.names[robot]
                self._names[robot] = shapes.label(
                    "names", robot, name, self._text_height, shapes.INK
                )

    def draw(self, picture: Picture) -> list[Marker]:
        """Return the robots' markers. Those not seen are removed."""
        positions, seen = picture.positions, picture.seen
        centres = self._ground.drape(positions)
        if not self._ground.is_3d:
            centres[:, 2] += 0.7 * _HEIGHT * self._radii
        attitudes = self._scene.attitudes(picture).tolist()
        # A name goes above and behind its robot, to be clear of it from overhead too.
        above = centres + np.outer(self._radii + 0.6 * self._text_height, (0.0, 0.9, 0.9))
        for robot, body in enumerate(self._bodies):
            shapes.shown_if(seen[robot], shapes.place(body, centres[robot].tolist()))
            q = body.pose.orientation
            q.w, q.x, q.y, q.z = attitudes[robot]
            body.color = shapes.colour(picture.colours[robot])
        for robot, dart in self._darts.items():
            shapes.shown_if(picture.facing[robot], dart)
        for robot, name in self._names.items():
            shapes.shown_if(seen[robot], shapes.place(name, above[robot].tolist()))
            name.color = shapes.GREY if picture.colours[robot] == GREY else shapes.INK
        return [*self._bodies, *self._darts.values(), *self._names.values()]


class TeamMarkers:
    """Every picture is whole, so a viewer needs no earlier one."""

    def __init__(self, scene: Scene, trails: Trails) -> None:
        self._scene, self._ground, self._unit, self._trails = (
            scene,
            scene.ground,
            scene.unit,
            trails,
        )
        self._robots, self._has_returns = RobotMarkers(scene), False
        self._workspace = workspace_markers(scene.ground)

    def draw(self, picture: Picture) -> list[Marker]:
        """Return the markers of one picture."""
        unit, markers = self._unit, [*self._workspace, *self._robots.draw(picture)]
        for robot, path in enumerate(self._trails.paths(picture.positions, 0.25 * unit)):
            path = path if picture.seen[robot] else path[:-1]
            trail = shapes.strip("trails", robot, path, 0.13 * unit, _TRAIL)
            markers.append(shapes.shown_if(len(path) > 1, trail))
        links, leads = (self._ground.bridge(s, 0.4 * unit) for s in (picture.links, picture.leads))
        for grade, (code, width) in enumerate(zip(LINK_COLOURS, _LINK_WIDTHS, strict=True)):
            graded = links[picture.link_grades == grade]
            markers.append(shapes.lines("links", grade, graded, width * unit, shapes.colour(code)))
        markers.append(shapes.dots("references", 0, leads[:, -1], 0.7 * unit, _REFERENCE))
        markers.append(shapes.lines("references", 1, leads, 0.1 * unit, _REFERENCE))
        if self._ground.is_3d:
            aloft = np.vstack((picture.positions[picture.seen], picture.intruders))
            plumb_lines = self._ground.plumb_lines(aloft)
            markers.append(shapes.lines("heights", 0, plumb_lines, 0.07 * unit, shapes.GREY))
            markers.append(shapes.dots("heights", 1, plumb_lines[:, 1], 0.5 * unit, shapes.GREY))
        markers += self._intruders(picture) + self._seen_by_lidar(picture)
        return markers + self._aggregate(picture) if self._scene.shows_aggregate else markers

    def _intruders(self, picture: Picture) -> list[Marker]:
        """Draw pins, whose heads show even when a robot stands on the spot."""
        unit, feet = self._unit, self._ground.drape(picture.intruders)
        heads = feet + np.array([0.0, 0.0, 2.0 * unit])
        tethers = self._ground.bridge(picture.tethers, 0.4 * unit, least=7)
        dashes = tethers[:, : tethers.shape[1] // 2 * 2].reshape(-1, 2, 3)
        return [
            shapes.dots("intruders", 0, heads, 1.2 * unit, shapes.RED),
            shapes.lines("intruders", 1, np.stack((feet, heads), axis=1), 0.2 * unit, shapes.RED),
            shapes.lines("tethers", 0, dashes, 0.1 * unit, _TETHER),
        ]

    def _seen_by_lidar(self, picture: Picture) -> list[Marker]:
        """Draw the lidars' returns, and the simulated things that only they show."""
        ground, markers = self._ground, []
        returns = picture.lidar_returns[:: len(picture.lidar_returns) // _MOST_RETURNS + 1]
        self._has_returns |= bool(len(returns))
        if self._has_returns:
            spots = ground.drape(returns, 0.004 * ground.span)
            markers.append(shapes.dots("lidar", 0, spots, 0.005 * ground.span, _RETURNS))
        for number, (x, y, radius) in enumerate(picture.unknown_obstacles.tolist()):
            size = 2 * radius, 2 * radius, 0.03 * ground.span
            pillar = shapes.shape("unknown obstacles", number, Marker.CYLINDER, size, _UNKNOWN)
            markers.append(shapes.place(pillar, ground.drape(np.array([x, y]), size[2] / 2)))
        return markers

    def _aggregate(self, picture: Picture) -> list[Marker]:
        """Draw σ as a ring, into which the robots' estimates of it should gather."""
        ground, unit, seen = self._ground, self._unit, bool(len(picture.aggregate))
        sigma = picture.aggregate[0] if seen else ground.frame[0]
        radius, level = 0.018 * ground.span, np.eye(2, len(sigma))
        circle = ground.drape(sigma + radius * CIRCLE @ level, 0.3 * unit)
        ring = shapes.strip("sigma", 0, circle, 0.22 * radius, _AGGREGATE)
        # rviz's font has no Greek.
        label = shapes.label("sigma", 1, "sigma", 1.4 * radius, _AGGREGATE)
        shapes.place(label, ground.drape(sigma - 3.0 * radius * level[1], radius))
        spots = ground.drape(picture.estimates, 0.45 * unit)
        estimates = shapes.dots("estimates", 0, spots, 0.75 * unit, _AGGREGATE)
        return [shapes.shown_if(seen, ring), shapes.shown_if(seen, label), estimates]
