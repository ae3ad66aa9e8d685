"""Draws the team at one instant, with its links, intruders, aggregate and lidar returns."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import trimesh
import viser

from atf_ros.core.arrays import Array, as_points
from atf_ros.results.states import Condition, Severity
from atf_ros.views.live.shapes import Copies, Lines, ball, cylinder, rgb
from atf_ros.views.live.viewpoint import PageFrame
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

TRAIL, TETHER, WALKER = "#6f7b91", "#b08088", "#0e8a9a"
#: More names would hide the team. Of a larger one, the troubled and the chosen are named.
_MOST_NAMED, _LONGEST_NAME = 24, 24
_MOST_RETURNS = 20_000
_LINK_WIDTHS = 3.5, 3.0, 1.2, 2.0  # by grade, in pixels
_BODY_HEIGHT = 0.7  # in radii
#: In units: how high an intruder's head is, and its radius.
PIN_HEIGHT, _PIN_HEAD = 2.4, 0.75


class TeamDrawing:
    """Every picture is whole, so a tab that opens late, or falls behind, needs no earlier one."""

    def __init__(self, page: viser.SceneApi, scene: Scene, frame: PageFrame) -> None:
        self._page, self._scene, self._frame = page, scene, frame
        self._bodies = Copies(page, "/robots", cylinder(_BODY_HEIGHT), INK)
        self._darts = Copies(page, "/headings", _dart(), "#ffffff")
        self._names: dict[int, viser.LabelHandle] = {}
        #: The robots that are not doing well, the worst first.
        self.troubled: dict[int, Severity] = {}
        self._rings = {
            severity: Lines(page, f"/rings/{severity.name}", severity.colour, 3.0)
            for severity in Severity
            if severity
        }
        self._trails = Lines(page, "/trails", TRAIL, 1.3)
        self._plumb_lines = Lines(page, "/heights", GREY, 1.0)
        self._shadows = Copies(page, "/shadows", cylinder(0.1), GREY)
        self._links = [
            Lines(page, f"/links/{grade}", colour, width)
            for grade, (colour, width) in enumerate(zip(LINK_COLOURS, _LINK_WIDTHS, strict=True))
        ]
        self._references = Copies(page, "/references", ball(), GREEN, smooth=True)
        self._leads = Lines(page, "/leads", GREEN, 1.6)
        self.intruders = Copies(page, "/intruders", _pin(), RED, smooth=True)
        self._tethers = Lines(page, "/tethers", TETHER, 1.1)
        self._aggregate = Lines(page, "/aggregate", PURPLE, 3.5)
        self._estimates = Copies(page, "/estimates", ball(), PURPLE, smooth=True)
        self._unknown = Copies(page, "/unknown_obstacles", cylinder(), UNKNOWN_OBSTACLE)
        self._walkers = Copies(page, "/walkers", _person(), WALKER, smooth=True)
        self._returns = page.add_point_cloud(
            "/lidar", np.zeros((0, 3)), rgb(LIDAR), point_size=0.03, point_shape="circle",
            precision="float32", point_shading="flat",
        )  # fmt: skip

    def mark(self, conditions: Mapping[str, Condition]) -> bool:
        """Take how each robot is doing, and return whether that changes the next drawing."""
        rated = [
            conditions[name].severity if name in conditions else Severity.OK
            for name in self._scene.names
        ]
        worst_first = sorted(range(len(rated)), key=lambda robot: -rated[robot])
        former, self.troubled = self.troubled, {r: rated[r] for r in worst_first if rated[r]}
        return self.troubled != former

    def draw(self, picture: Picture, trails: Sequence[Array], chosen: Collection[str]) -> None:
        """Move everything to a picture. Each trail is (k, 3), in the world."""
        frame, ground, unit = self._frame, self._scene.ground, self._scene.unit
        self._draw_robots(picture)
        self._point_out(picture, chosen)
        if ground.is_3d:
            aloft = np.vstack((picture.positions[picture.seen], picture.intruders))
            self._plumb_lines.follow(plumb_lines := frame.to_page(ground.plumb_lines(aloft)))
            self._shadows.place(plumb_lines[:, 1], 0.4 * unit * frame.scale)
        lift = np.array([0.0, 0.0, 0.2 * unit])
        self._trails.follow([frame.to_page(path + lift) for path in trails])
        links = frame.to_page(ground.bridge(picture.links, 0.4 * unit))
        for grade, lines in enumerate(self._links):
            lines.follow(links[picture.link_grades == grade])
        leads = frame.to_page(ground.bridge(picture.leads, 0.4 * unit))
        self._leads.follow(leads)
        self._references.place(leads[:, -1], 0.35 * unit * frame.scale)
        self.intruders.place(frame.on_ground(picture.intruders), unit * frame.scale)
        tethers = frame.to_page(ground.bridge(picture.tethers, 0.4 * unit, least=15))
        self._tethers.follow(tethers[:, : tethers.shape[1] // 2 * 2].reshape(-1, 2, 3))
        circle = CIRCLE @ np.eye(2, picture.aggregate.shape[1])
        rings = picture.aggregate[:, None] + 0.02 * ground.span * circle
        self._aggregate.follow(frame.on_ground(rings, 0.3 * unit))
        spots = frame.on_ground(picture.estimates, 0.45 * unit)
        self._estimates.place(spots, 0.38 * unit * frame.scale)
        self._draw_surroundings(picture)

    def _draw_robots(self, picture: Picture) -> None:
        frame, scene, seen, facing = self._frame, self._scene, picture.seen, picture.facing
        feet, radii = frame.on_ground(picture.positions), frame.scale * scene.radii
        attitudes = scene.attitudes(picture)
        colours = np.array(picture.colours)[seen].tolist()
        self._bodies.place(feet[seen], radii[seen], attitudes[seen], colours)
        self._darts.place(feet[facing], radii[facing], attitudes[facing])

    def _point_out(self, picture: Picture, chosen: Collection[str]) -> None:
        """Ring the troubled robots, and name as many robots as there is room for."""
        frame, names, radii = self._frame, self._scene.names, self._scene.radii
        troubled = {robot: how for robot, how in self.troubled.items() if picture.seen[robot]}
        circle = CIRCLE @ np.eye(2, picture.positions.shape[1])
        for severity, lines in self._rings.items():
            ringed = [robot for robot in troubled if troubled[robot] is severity]
            rings = picture.positions[ringed, None] + 1.6 * radii[ringed, None, None] * circle
            lines.follow(frame.on_ground(rings, 0.3 * self._scene.unit))
        named = set(range(len(names)))
        if len(names) > _MOST_NAMED:
            named = {*list(troubled)[:_MOST_NAMED], *map(names.index, chosen)}
        for robot in named - self._names.keys():
            self._names[robot] = self._page.add_label(
                f"/names/{robot}", names[robot][:_LONGEST_NAME], anchor="bottom-center"
            )
        above = frame.on_ground(picture.positions) + np.outer(frame.scale * radii, (0.0, 1.0, 1.0))
        for robot, label in self._names.items():
            label.visible = is_named = robot in named and bool(picture.seen[robot])
            if is_named:
                label.position = above[robot]

    def _draw_surroundings(self, picture: Picture) -> None:
        frame, returns, discs = self._frame, picture.lidar_returns, picture.unknown_obstacles
        span = frame.ground.span
        walkers, discs = discs[picture.walkers], discs[~picture.walkers]
        self._walkers.place(frame.on_ground(walkers[:, :2]), frame.scale * walkers[:, 2])
        sizes = np.column_stack((discs[:, 2], discs[:, 2], np.full(len(discs), 0.025 * span)))
        self._unknown.place(frame.on_ground(discs[:, :2]), frame.scale * sizes)
        stride = max(math.ceil(len(returns) / _MOST_RETURNS), 1)
        # Level with the top of what they hit, which would otherwise hide them.
        self._returns.points = frame.on_ground(returns[::stride], 0.027 * span)


def _dart() -> trimesh.Trimesh:
    corners = np.column_stack((as_points(DART), np.full(len(DART), 1.05 * _BODY_HEIGHT)))
    return trimesh.Trimesh(corners, [(0, 1, 2), (0, 2, 3)])


def _person() -> trimesh.Trimesh:
    """A body of radius 1, with shoulders and a head."""
    angles = np.linspace(-1.1, np.pi / 2, 8)
    head = 0.5 * np.column_stack((np.cos(angles), np.sin(angles))) + (0.0, 3.2)
    body = [(0.0, 0.0), (1.0, 0.0), (0.55, 0.9), (0.8, 2.2), (0.6, 2.55)]
    return trimesh.creation.revolve(np.vstack((body, head)), sections=16)


def _pin() -> trimesh.Trimesh:
    """A drop that stands on its point, whose head shows even above a robot."""
    angles = np.linspace(-0.35, np.pi / 2, 8)
    head = _PIN_HEAD * np.column_stack((np.cos(angles), np.sin(angles))) + (0.0, PIN_HEIGHT)
    return trimesh.creation.revolve(np.vstack(((0.0, 0.0), head)), sections=16)
