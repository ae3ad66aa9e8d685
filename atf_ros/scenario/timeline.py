"""Plays a scenario's events and waypoints."""

from __future__ import annotations

from collections import deque

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask
from atf_ros.core.graph import Graph
from atf_ros.scenario.model import Event, Scenario


class Timeline:
    """Which robots are `active`, and which of the graph's links are `cut`, as time passes."""

    def __init__(self, scenario: Scenario) -> None:
        self._graph = scenario.graph
        self._events = deque(scenario.events)
        self._waypoints = {}
        for robot, rows in scenario.waypoints.items():
            assert scenario.costs.targets is not None
            setting_off = np.append(0.0, scenario.costs.targets[robot])
            self._waypoints[robot] = rows if rows[0, 0] <= 0 else np.vstack((setting_off, rows))
        walks = [*self._waypoints.values(), *(o.waypoints for o in scenario.unknown_obstacles)]
        self.moving_until = max((rows[-1, 0] for rows in walks), default=0.0)
        self.time = 0.0
        self.cut: Mask = np.zeros(len(self._graph.source), dtype=bool)
        self.cut_pairs: set[tuple[int, ...]] = set()  # (source, target), linked at present or not
        self.active: Mask = np.ones(scenario.size, dtype=bool)
        # A robot whose first event is `start` is missing until then.
        for event in reversed(scenario.events):
            if event.action in ("stop", "start"):
                self.active[event.robots[0]] = event.action == "stop"

    @property
    def finished(self) -> bool:
        """Whether nothing is still to come."""
        return not self._events and self.time >= self.moving_until

    def advance(self, time: float) -> list[Event]:
        """Apply and return the events that are due by `time`, in s from the start."""
        self.time = time
        due = []
        while self._events and self._events[0].at <= time + 1e-9:
            event = self._events.popleft()
            due.append(event)
            if event.action in ("stop", "start"):
                self.active[event.robots[0]] = event.action == "start"
            elif event.action in ("cut", "restore"):
                ends = {event.robots} if event.one_way else {event.robots, event.robots[::-1]}
                is_cut = event.action == "cut"
                self.cut_pairs = self.cut_pairs | ends if is_cut else self.cut_pairs - ends
                self._mark(ends, is_cut)
        return due

    def relink(self, graph: Graph) -> None:
        """Have `cut` describe the links of another graph."""
        self._graph, self.cut = graph, np.zeros(len(graph.source), dtype=bool)
        if self.cut_pairs:
            self._mark(self.cut_pairs, True)

    def _mark(self, pairs: set[tuple[int, ...]], is_cut: bool) -> None:
        links = self._graph.find(*np.array(list(pairs)).T)
        self.cut[links[links >= 0]] = is_cut

    def move_targets(self, targets: Array | None, held: Indices) -> None:
        """Put the intruders of the held robots, (n, k), where their waypoints have them now."""
        for robot, rows in self._waypoints.items():
            row = np.searchsorted(held, robot)
            if targets is not None and row < len(held) and held[row] == robot:
                targets[row] = [np.interp(self.time, rows[:, 0], axis) for axis in rows.T[1:]]

    def release_target(self, robot: int) -> None:
        """Drop a robot's waypoints, because its intruder is now reported live."""
        self._waypoints.pop(robot, None)
