"""Draws the team at one instant: robots, trails, links, references, intruders and σ."""

from __future__ import annotations

import numpy as np
from visualization_msgs.msg import Marker

from atf_ros.core.arrays import Array, Mask
from atf_ros.nodes.monitor.team_view import TeamView
from atf_ros.nodes.rviz import shapes
from atf_ros.nodes.rviz.ground_markers import workspace_markers
from atf_ros.nodes.rviz.robot_markers import RobotMarkers
from atf_ros.nodes.rviz.stage import Stage
from atf_ros.nodes.rviz.trails import Trails
from atf_ros.results.sample import Sample, TeamState

#: A link on which a smaller share of the messages arrives is drawn as lossy.
LOSSY_BELOW = 0.8
#: Of a graph with more pairs than this, only links in trouble are drawn, and no more than this.
MOST_LINKS = 150
#: Lines of one kind share about this many segments, with which to clear the hills.
_SEGMENTS = 300
_DOWN, _LOSSY, _IDLE, _HEALTHY = range(4)  # the worst first
_LINK_COLOURS = shapes.RED, shapes.ORANGE, shapes.GREY, shapes.BLUE
_TRAIL, _TETHER = shapes.colour("#14213d", 0.5), shapes.colour("#c81e32", 0.75)
_REFERENCE, _AGGREGATE = shapes.colour("#00785a"), shapes.colour("#8e24aa")
_ANGLES = np.linspace(0.0, 2 * np.pi, 33)
_CIRCLE = np.column_stack((np.cos(_ANGLES), np.sin(_ANGLES)))


class TeamMarkers:
    """Every picture is whole, so a viewer needs no earlier one."""

    def __init__(self, stage: Stage, view: TeamView, trails: Trails) -> None:
        self._stage, self._view, self._trails = stage, view, trails
        self._unit = stage.unit
        self._robots = RobotMarkers(stage)
        self._workspace = workspace_markers(stage)
        graph = stage.scenario.graph
        ends = np.sort(np.column_stack((graph.source, graph.target)), axis=1)
        self._pairs, pair_of_link = np.unique(ends, axis=0, return_inverse=True)
        self._pair_of_link = pair_of_link.ravel()

    def draw(self, sample: Sample) -> list[Marker]:
        """Return the markers of one sample. What is not finite, or very far away, is left out."""
        state, stage = sample.state, self._stage
        seen = stage.drawable(state.x)
        positions = np.where(seen[:, None], state.x, stage.center)
        markers = [
            *self._workspace,
            *self._robots.draw(state, positions, seen),
            *self._paths(positions, seen),
            *self._links(state, seen),
            *self._references(state, seen & state.active),
        ]
        if sample.targets is not None:
            markers += self._intruders(sample.targets, positions, seen & state.active)
        if stage.aggregate_is_point:
            markers += self._aggregate(state)
        return markers

    def _paths(self, positions: Array, seen: Mask) -> list[Marker]:
        markers = []
        for robot, path in enumerate(self._trails.paths(positions, 0.25 * self._unit)):
            path = path if seen[robot] else path[:-1]
            trail = shapes.strip("trails", robot, path, 0.13 * self._unit, _TRAIL)
            markers.append(shapes.shown_if(len(path) > 1, trail))
        return markers

    def _links(self, state: TeamState, seen: Mask) -> list[Marker]:
        """Give each pair of robots one line, in the colour of its worse direction."""
        lossy = self._view.link_delivery < LOSSY_BELOW
        grades = np.full(len(self._pairs), _HEALTHY)
        one_way = np.select([~state.link_up, lossy], [_DOWN, _LOSSY], _HEALTHY)
        np.minimum.at(grades, self._pair_of_link, one_way)
        grades[~state.active[self._pairs].all(axis=1)] = _IDLE
        drawn = np.flatnonzero(seen[self._pairs].all(axis=1))
        if len(self._pairs) > MOST_LINKS:
            troubled = drawn[grades[drawn] <= _LOSSY]
            drawn = troubled[np.argsort(grades[troubled], kind="stable")[:MOST_LINKS]]
        paths = self._spans(*state.x[self._pairs[drawn].T])
        return [
            shapes.lines("links", grade, paths[grades[drawn] == grade], width * self._unit, paint)
            for grade, (paint, width) in enumerate(
                zip(_LINK_COLOURS, (0.26, 0.26, 0.1, 0.17), strict=True)
            )
        ]

    def _references(self, state: TeamState, shown: Mask) -> list[Marker]:
        shown = shown & self._stage.drawable(state.u)
        leads = self._spans(state.x[shown], state.u[shown])
        return [
            shapes.dots("references", 0, leads[:, -1], 0.7 * self._unit, _REFERENCE),
            shapes.lines("references", 1, leads, 0.1 * self._unit, _REFERENCE),
        ]

    def _intruders(self, targets: Array, positions: Array, watching: Mask) -> list[Marker]:
        """Draw pins, whose heads show even when a robot stands on the spot."""
        near = self._stage.drawable(targets)
        feet = self._stage.on_ground(np.unique(targets[near], axis=0))
        heads = feet + np.array([0.0, 0.0, 2.0 * self._unit])
        tethers = self._spans(positions[near & watching], targets[near & watching], least=7)
        dashes = tethers[:, : tethers.shape[1] // 2 * 2].reshape(-1, 2, 3)
        stems = np.stack((feet, heads), axis=1)
        return [
            shapes.dots("intruders", 0, heads, 1.2 * self._unit, shapes.RED),
            shapes.lines("intruders", 1, stems, 0.2 * self._unit, shapes.RED),
            shapes.lines("tethers", 0, dashes, 0.1 * self._unit, _TETHER),
        ]

    def _aggregate(self, state: TeamState) -> list[Marker]:
        """Draw σ as a ring, into which the robots' estimates of it should gather."""
        stage, unit = self._stage, self._unit
        with np.errstate(all="ignore"):
            sigma = self._view.costs.phi(state.x)[state.active].sum(axis=0) / state.active.sum()
        seen = bool(stage.drawable(sigma[None])[0])
        sigma = sigma if seen else stage.center
        radius = 0.018 * stage.span
        circle = stage.on_ground(sigma + radius * _CIRCLE, 0.3 * unit)
        ring = shapes.strip("sigma", 0, circle, 0.22 * radius, _AGGREGATE)
        # rviz's font has no Greek.
        word = shapes.label("sigma", 1, "sigma", 1.4 * radius, _AGGREGATE)
        shapes.place(word, stage.on_ground(sigma - (0.0, 3.0 * radius), radius))
        estimates = self._view.estimates[state.active]
        spots = stage.on_ground(estimates[stage.drawable(estimates)], 0.45 * unit)
        return [
            shapes.shown_if(seen, ring),
            shapes.shown_if(seen, word),
            shapes.dots("estimates", 0, spots, 0.75 * unit, _AGGREGATE),
        ]

    def _spans(self, starts: Array, ends: Array, least: int = 1) -> Array:
        """Join (n, 2) points by lines that are straight, except to clear a hill: (n, k, 3)."""
        wanted = min(_SEGMENTS // max(len(starts), 1), 15) if self._stage.relief else 1
        count = max(wanted, least) + 1
        paths = self._stage.on_ground(np.linspace(starts, ends, count, axis=1), 0.4 * self._unit)
        straight = np.linspace(paths[:, 0, 2], paths[:, -1, 2], count, axis=1)
        paths[..., 2] = np.maximum(paths[..., 2], straight)
        return paths
