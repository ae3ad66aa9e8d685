"""All that the gains depend on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask
from atf_ros.core.costs import Costs
from atf_ros.core.graph import Graph
from atf_ros.core.impairments import NetworkImpairments
from atf_ros.core.radio import Radio
from atf_ros.core.trackers import TRACKERS, Tracker
from atf_ros.robots.models import Fleet
from atf_ros.robots.plant import Plants


@dataclass(frozen=True, eq=False)
class ClosedLoop:
    """A problem, a graph and plants, under the law. Arrays have a row for each robot."""

    alpha1: float
    alpha2: float
    momentum: float  # β, of a tracker that supports it
    is_triggered: bool  # whether estimates are sent only once they have changed
    tracker: str  # its name in `TRACKERS`
    graph: Graph  # it has no links where there is a `radio`
    radio: Radio | None  # makes the links from where the robots are
    lasting_links: Mask | None  # those that no event breaks; None if there are no events
    network: NetworkImpairments
    costs: Costs  # shared: `select` a copy before moving its targets
    fleet: Fleet | None  # the robots' models; None where the plants are the user's own
    plants: Plants | None  # the user's own plants; None for robots
    alike: bool  # whether the robots are all drawn at random, so that a sample represents them
    start: Array  # x(0), (N, state size)
    reference: Array  # u(0), (N, input size)
    rates: Array  # (N,), in Hz
    law_lag: float  # s by which the law's own dynamics delay its descent

    @property
    def tracker_class(self) -> type[Tracker]:
        """The tracker's class, which declares what it needs and what it can do."""
        return TRACKERS[self.tracker]

    def pinned(self, x: Array) -> Array:
        """Return the team's states, with any free coordinates as they were at the start."""
        return x if self.plants is None else self.plants.pinned(x)

    @property
    def size(self) -> int:
        """The number of robots."""
        return self.graph.size

    @property
    def everyone(self) -> Indices:
        """The index of every robot."""
        return np.arange(self.size)
