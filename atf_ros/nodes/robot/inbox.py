"""Holds an agent's messages until its next tick, and plays a simulated network's faults."""

from __future__ import annotations

from array import array
from dataclasses import asdict

import numpy as np

from atf_ros.core.faults import FaultyLinks
from atf_ros.scenario.model import NetworkFaults, Scenario
from atf_ros.scenario.randomness import stream


class Inbox:
    """The messages that have reached one agent. Links are numbered as in its tracker."""

    def __init__(self, scenario: Scenario, robot: int, simulated: bool) -> None:
        count = len(scenario.graph.links_into(robot))
        self._faults = None
        if simulated and scenario.network != NetworkFaults():
            random = stream(scenario.seed, f"network of {scenario.names[robot]}")
            self._faults = FaultyLinks(count, random, **asdict(scenario.network))
        self.cut = [False] * count
        self.received = [0] * count
        self._arrived: list[tuple[int, array[float]]] = []
        self._delayed: list[tuple[float, int, array[float]]] = []

    def put(self, link: int, message: array[float], now: float) -> None:
        """Take a message off the wire. The scenario's faults may lose or delay it."""
        if self.cut[link]:
            return
        if self._faults is None:
            self._arrived.append((link, message))
        else:
            passed, delay = self._faults.send(np.array([link]), now)
            if not passed[0]:
                return
            self._delayed.append((now + float(delay[0]), link, message))
        self.received[link] += 1

    def take(self, now: float) -> list[tuple[int, array[float]]]:
        """Remove and return the (link, message) pairs that have arrived by now."""
        arrived, self._arrived = self._arrived, []
        if self._delayed:
            arrived += [(link, message) for due, link, message in self._delayed if due <= now]
            self._delayed = [entry for entry in self._delayed if entry[0] > now]
        return arrived
