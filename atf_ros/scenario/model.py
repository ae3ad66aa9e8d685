"""A scenario, checked and ready to run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from atf_ros.core.arrays import Array, Indices
from atf_ros.core.costs import Costs
from atf_ros.core.graph import Graph
from atf_ros.robots.models import Fleet
from atf_ros.robots.plant import Plants
from atf_ros.robots.workspace import Workspace


@dataclass(frozen=True)
class Event:
    """A robot that stops or starts, or a link that is cut or restored, `at` a time in s."""

    at: float
    action: str  # stop, start, cut or restore
    robots: tuple[int, ...]  # indices into the team
    one_way: bool = False


@dataclass(frozen=True)
class NetworkFaults:
    """The share of messages lost; the mean burst, fixed delay and extra uniform delay in s."""

    loss: float = 0.0
    burst: float = 0.0
    delay: float = 0.0
    jitter: float = 0.0


@dataclass(frozen=True)
class BaseInterface:
    """How a real robot's base is driven, and where its pose comes from."""

    cmd_vel: str = "auto"
    source: str = "odom"
    topic: str | None = None
    up: str = "z"


@dataclass(frozen=True, eq=False)
class Scenario:
    """A team and its problem. Arrays have a row for each robot, in the order of `names`."""

    name: str
    seed: int
    rate: float
    duration: float
    tolerance: float
    disturbance: float
    alpha1: float
    alpha2: float
    tracker: str
    lost_after: float
    curvature: float  # L, the largest of the team cost
    names: tuple[str, ...]
    graph: Graph
    costs: Costs  # shared: `select` a copy before moving its targets
    fleet: Fleet | None  # the robots' models; None where the plants are the user's own
    plants: Plants | None  # the user's own plants; None for robots
    start: Array  # x(0), (N, state size)
    heading: Array  # (N,)
    reference: Array  # u(0), (N, input size)
    rates: Array  # (N,), in Hz
    waypoints: Mapping[int, Array]  # by robot, rows of time, x, y
    interfaces: Mapping[int, BaseInterface]  # by robot, where one is given
    workspace: Workspace
    network: NetworkFaults
    events: tuple[Event, ...]  # in order of time
    document: Mapping[str, Any]  # the file with every default and gain filled in

    @property
    def size(self) -> int:
        """The number of robots."""
        return len(self.names)

    @property
    def everyone(self) -> Indices:
        """The index of every robot."""
        return np.arange(self.size)

    @property
    def aggregate_size(self) -> int:
        """d, the length of σ."""
        return self.costs.select(np.arange(1)).phi(self.start[:1]).shape[1]
