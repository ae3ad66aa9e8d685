"""What a team looks like, as plain arrays. Viewers only draw it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask, as_points
from atf_ros.results.geometry import Geometry, geometry_of
from atf_ros.results.recorded_events import links_in_use
from atf_ros.results.recording import Recording
from atf_ros.robots.models import Workspace
from atf_ros.robots.pose.rotations import qmult
from atf_ros.scenario.keys.room import unknown_obstacles_in
from atf_ros.scenario.model import Scenario, UnknownObstacle
from atf_ros.views.framing import aggregate_is_point, frame_runs, frame_scenario
from atf_ros.views.ground import Ground

INK, GREY, BLUE, ORANGE, RED = "#14213d", "#9ca3af", "#0b63c4", "#f07c00", "#c81e32"
GREEN, PURPLE = "#00785a", "#8e24aa"  # of the references, and of the aggregate
LIDAR, UNKNOWN_OBSTACLE = "#e6197f", "#8a5a3c"
#: The grades of a link, the worst first. It is lossy if a smaller share of its messages arrives.
DOWN, LOSSY, IDLE, HEALTHY = range(4)
LINK_COLOURS, LOSSY_BELOW = (RED, ORANGE, GREY, BLUE), 0.8
#: Of a graph with more pairs than this, only links in trouble are drawn, and no more than this.
MOST_LINKS = 150
#: The arrowhead that shows a heading, as x + iy in radii of the body, and a circle.
DART = np.array([0.72, 0.62, 0.15, 0.62]) * np.exp(1j * np.radians([0, 135, 180, 225]))
CIRCLE = np.exp(2j * np.pi * np.arange(33) / 32)[:, None].view(float)
#: What a viewer says of a team that has no positions.
ON_A_RING = "These plants have no position, so the agents are drawn on a ring, with their links."
_RING_FRAME = np.array([[-1.3, -1.3], [1.3, 1.3]])


@dataclass
class Instant:
    """What is known of a team's states at one time. Any of its numbers may have overflowed."""

    x: Array
    heading: Array
    u: Array
    active: Mask
    link_up: Mask
    targets: Array | None
    constrained: Mask | bool = False
    link_delivery: Array | float = 1.0
    contributions: Array | None = None  # φᵢ(xᵢ)
    estimates: Array | None = None  # each robot's s
    lidar_returns: Array | None = None  # (M, 2), in the world
    unknown_obstacles: Array | None = None  # (K, 3): x, y and radius of what only a lidar shows
    walkers: Mask | bool = False  # which of those move
    links: Indices | None = None  # rows of source, target, where they come and go


class Picture(NamedTuple):
    """The things to draw at an instant, all finite. Points are (n, k), and segments (n, 2, k)."""

    positions: Array  # (N, k), of which only the `seen` are drawn
    seen: Mask
    headings: Array  # (N,), of which only the `facing` are drawn
    facing: Mask
    colours: list[str]  # of each body
    links: Array  # a segment for each pair of robots, and two for each one-way link's arrowhead
    link_grades: Indices  # that of each pair's worse direction
    leads: Array  # segments from robots to their references
    tethers: Array  # segments from robots to their intruders
    intruders: Array
    aggregate: Array  # σ, if it is a place: one point or none
    estimates: Array  # the robots' estimates of that place
    lidar_returns: Array  # (n, 2)
    unknown_obstacles: Array  # (n, 3): x, y and radius
    walkers: Mask  # which of those move


class Scene:
    """A team on or above its `ground`. `unit` is the radius of a symbol, in m.

    With a `geometry`, its instants hold the states of the user's own plants, and not positions.
    """

    def __init__(
        self, ground: Ground, names: tuple[str, ...], radii: Array, turns: Mask, links: Indices,
        unit: float | None = None, geometry: Geometry | None = None,
    ) -> None:  # fmt: skip
        self.ground, self.names, self.turns = ground, names, turns
        self.unit = unit or ground.span * min(max(0.055 / math.sqrt(len(names)), 0.004), 0.018)
        self.radii = np.maximum(radii, self.unit)  # to scale, unless too small to see
        self.shows_aggregate, self._geometry = False, geometry
        self.has_positions = geometry is None or geometry.dimensions > 0
        self._use_links(links)

    def _use_links(self, links: Indices) -> None:
        self._pairs, pair_of_link = np.unique(np.sort(links, axis=1), axis=0, return_inverse=True)
        self._pair_of_link = pair_of_link.ravel()
        self._is_one_way = np.bincount(self._pair_of_link, minlength=len(self._pairs)) == 1
        self._pairs[self._pair_of_link] = links  # so that a one-way link runs from its source

    @classmethod
    def of_scenario(cls, scenario: Scenario) -> Scene:
        """Return the scene of a run that is yet to come."""
        fleet, geometry = scenario.fleet, geometry_of(scenario)
        links = np.column_stack((scenario.graph.source, scenario.graph.target))
        if geometry is not None and not geometry.dimensions:
            return cls._on_a_ring(scenario.names, links, geometry)
        terrain = getattr(scenario.costs.problem, "terrain", None)
        ground = Ground(frame_scenario(scenario, geometry), scenario.workspace, terrain)
        if geometry is None:
            assert fleet is not None
            radii, turns = fleet.column("radius"), ~fleet.column("holonomic")
        else:
            radii, turns = np.zeros(scenario.size), geometry.turns
        scene = cls(ground, scenario.names, radii, turns, links, geometry=geometry)
        scene.shows_aggregate = aggregate_is_point(scenario, geometry)
        return scene

    @classmethod
    def of_recording(
        cls, run: Recording, ground: Ground | None = None, unit: float | None = None
    ) -> Scene:
        """Return the scene of a run that has rows, for its `recorded_instant`s."""
        if run.geometry is not None and not run.dimensions:
            return cls._on_a_ring(run.names, run.links, run.geometry)
        ground = ground or Ground(frame_runs([run], wide=False), run.workspace, run.terrain)
        radii = np.zeros(len(run.names)) if run.radii is None else run.radii
        return cls(ground, run.names, radii, run.turns, run.links, unit)

    @classmethod
    def _on_a_ring(cls, names: tuple[str, ...], links: Indices, geometry: Geometry) -> Scene:
        ground, unit = Ground(_RING_FRAME, Workspace(), None), min(1.5 / len(names), 0.07)
        return cls(ground, names, np.zeros(len(names)), geometry.turns, links, unit, geometry)

    def positions(self, x: Array) -> Array:
        """Return where a team with these states is drawn, (N, k)."""
        if not self.has_positions:
            return as_points(1j * np.exp(-2j * np.pi * np.arange(len(x)) / len(x)))
        return x if self._geometry is None else self._geometry.positions(x)

    def headings(self, x: Array, heading: Array) -> Array:
        """Return the robots' `heading`, or that in the states of the user's own plants."""
        return heading if self._geometry is None else self._geometry.headings(x)

    def intruders(self, targets: Array | None) -> Array | None:
        """Return the problem's intruders as points (N, k), if they are places."""
        return targets if self._geometry is None else self._geometry.intruders(targets)

    def picture(self, now: Instant) -> Picture:
        """Describe an instant. What is not finite, or is very far away, is left out."""
        if (own := self._geometry) is not None:
            x, targets = self.positions(now.x), self.intruders(now.targets)
            u = own.references(now.u) if self.has_positions else np.full_like(x, np.nan)
            now = replace(now, x=x, heading=own.headings(now.x), u=u, targets=targets)
        drawable, nothing = self.ground.drawable, np.zeros((0, now.x.shape[1]))
        seen, facing = drawable(now.x), self.turns & np.isfinite(now.heading)
        positions = np.where(seen[:, None], now.x, self.ground.frame.mean(axis=0))

        def joined_to(ends: Array) -> Array:
            return np.stack((positions, ends), axis=1)[seen & now.active & drawable(ends)]

        aggregate = estimates = nothing
        if self.shows_aggregate and now.contributions is not None and now.estimates is not None:
            with np.errstate(all="ignore"):
                aggregate = now.contributions[now.active].sum(axis=0)[None] / now.active.sum()
            estimates = now.estimates[now.active & np.isfinite(now.estimates).all(axis=1)]
        links, grades = self._links(now, positions, seen)
        targets = np.full_like(positions, np.nan) if now.targets is None else now.targets
        returns = np.reshape([] if now.lidar_returns is None else now.lidar_returns, (-1, 2))
        discs = np.reshape([] if now.unknown_obstacles is None else now.unknown_obstacles, (-1, 3))
        kept = drawable(discs[:, :2]) & np.isfinite(discs[:, 2])
        return Picture(
            positions, seen, np.where(facing, now.heading, 0.0), facing & seen,
            np.where(now.active, np.where(now.constrained, ORANGE, INK), GREY).tolist(),
            links, grades, joined_to(now.u), joined_to(targets),
            np.unique(targets[drawable(targets)], axis=0),
            aggregate[drawable(aggregate)], estimates[drawable(estimates)],
            returns[drawable(returns)], discs[kept], np.broadcast_to(now.walkers, len(discs))[kept],
        )  # fmt: skip

    def attitudes(self, picture: Picture) -> Array:
        """Return quaternions (w, x, y, z) that turn to the heading, then lean with the ground."""
        centres = picture.positions[:, None]
        reach = self.radii[:, None, None] * np.eye(2, centres.shape[2])
        ahead, behind = (self.ground.drape(centres + s * reach) for s in (1, -1))
        east, north = ((ahead - behind)[..., 2] / (2 * self.radii[:, None])).T
        lean = np.array([1 + np.sqrt(1 + east**2 + north**2), north, -east])
        w, x, y = lean / np.linalg.norm(lean, axis=0)
        turn = np.cos(picture.headings / 2), 0.0, 0.0, np.sin(picture.headings / 2)
        return np.transpose(qmult((w, x, y, 0.0), turn))

    def _links(self, now: Instant, positions: Array, seen: Mask) -> tuple[Array, Indices]:
        if now.links is not None:
            self._use_links(now.links)
        grades = np.full(len(self._pairs), HEALTHY)
        lossy = np.where(now.link_delivery < LOSSY_BELOW, LOSSY, HEALTHY)
        np.minimum.at(grades, self._pair_of_link, np.where(now.link_up, lossy, DOWN))
        grades[~now.active[self._pairs].all(axis=1)] = IDLE
        drawn = np.flatnonzero(seen[self._pairs].all(axis=1))
        if len(self._pairs) > MOST_LINKS:
            troubled = drawn[grades[drawn] <= LOSSY]
            drawn = troubled[np.argsort(grades[troubled], kind="stable")[:MOST_LINKS]]
        one_way = drawn[self._is_one_way[drawn]]
        barbs = _arrowheads(positions[self._pairs[one_way]], 1.1 * self.unit)
        segments = np.concatenate((positions[self._pairs[drawn]], *barbs))
        return segments, grades[np.concatenate((drawn, one_way, one_way))]


def _arrowheads(segments: Array, length: float) -> list[Array]:
    """Return the left and the right barb of an arrowhead a little past each segment's middle."""
    along = segments[:, 1] - segments[:, 0]
    tips, spans = segments[:, 0] + 0.6 * along, np.linalg.norm(along, axis=1, keepdims=True)
    back = -along * np.minimum(length / np.maximum(spans, 1e-12), 0.3)
    aside = np.zeros_like(back)
    aside[:, 0], aside[:, 1] = -0.45 * back[:, 1], 0.45 * back[:, 0]
    return [np.stack((tips, tips + back + side * aside), axis=1) for side in (1, -1)]


def recorded_instant(run: Recording, time: float) -> Instant:
    """Return a recorded team's positions at `time`, in s, between two rows if need be."""
    active = run.active[run.row_at(time)]
    x, heading, u = (run.at(time, rows) for rows in (run.positions, run.headings, run.references))
    targets = None if run.intruder_positions is None else run.at(time, run.intruder_positions)
    links = run.links_at(time)
    in_use = np.isin(links @ (len(x), 1), links_in_use(run, time, active) @ (len(x), 1))
    instant = Instant(x, heading, u, active, in_use, targets, links=links)
    return with_obstacles(instant, unknown_obstacles_in(run.scenario), time)


def with_obstacles(instant: Instant, obstacles: Sequence[UnknownObstacle], time: float) -> Instant:
    """Add unknown obstacles, where they are at `time`."""
    discs = np.reshape([obstacle.at(time) for obstacle in obstacles], (-1, 3))
    walkers = np.array([len(obstacle.waypoints) > 1 for obstacle in obstacles], dtype=bool)
    return replace(instant, unknown_obstacles=discs, walkers=walkers)
