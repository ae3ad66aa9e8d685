"""A scenario, checked and ready to run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.core.bounds import Bounds
from atf_ros.core.laws.interface import LawChoice
from atf_ros.core.problem import is_pure
from atf_ros.core.readings import Sensor
from atf_ros.core.restraints import Curvatures
from atf_ros.core.trigger import TriggerRule
from atf_ros.robots.models import Workspace
from atf_ros.tuning.closed_loop import ClosedLoop


@dataclass(frozen=True)
class Event:
    """Something that happens to a robot or a link, `at` a time in s."""

    at: float
    action: str  # stop, start, cut, restore, fault, repair, go or set
    robots: tuple[int, ...]  # indices into the team
    one_way: bool = False
    kind: str = ""  # of a fault
    amount: float = 0.0
    overrides: tuple[str, ...] = ()  # of a set
    outcome: Scenario | None = field(default=None, repr=False)  # the scenario after a set


@dataclass(frozen=True)
class BaseInterface:
    """How a real robot's base is driven, and where its pose and its scans come from."""

    cmd_vel: str = "auto"
    source: str = "odom"
    topic: str | None = None
    up: str = "z"
    scan: str = "auto"  # or none, or a topic
    scan_mount: Sequence[float] | None = None  # in place of the model's
    lidar: str | None = None  # the vendor's that is simulated, in place of the model's usual one
    cmd_vel_topic: str | None = None
    odom_topic: str | None = None
    enable: str | None = None  # the topic of a dead-man's switch
    host: str | None = None  # where atf deploy runs this robot, as ssh names it


@dataclass(frozen=True, eq=False)
class UnknownObstacle:
    """A simulated disc that only a lidar shows. It walks through `waypoints`: time, x and y."""

    radius: float
    waypoints: Array

    def at(self, time: float | Array) -> Array:
        """Return a row of x, y and radius for each time."""
        x, y = (np.interp(time, self.waypoints[:, 0], self.waypoints[:, i]) for i in (1, 2))
        return np.column_stack(np.broadcast_arrays(x, y, self.radius))


@dataclass(frozen=True, eq=False)
class Scenario(ClosedLoop):
    """A team and its problem. Arrays have a row for each robot, in the order of `names`."""

    name: str
    chosen_law: LawChoice
    seed: int
    rate: float
    duration: float
    tolerance: float
    disturbance: float
    lost_after: float
    curvature: float  # L, the largest of the team cost
    least_curvature: float  # where a hold band, the trigger or the integral needs it; else L
    integral: float  # a, in 1/s
    tracker_integral: float  # b, in 1/s
    trigger: TriggerRule | None  # None where estimates go out at every tick
    has_barrier: bool  # whether the cost is not finite somewhere near the team's path
    own_bounds: Bounds | None  # `plant.bounds`; those of `costs` take in the arena too
    names: tuple[str, ...]
    heading: Array  # (N,)
    waypoints: Mapping[int, Array]  # by robot, rows of time and position
    interfaces: Mapping[int, BaseInterface]  # by robot, where one is given
    workspace: Workspace
    unknown_obstacles: tuple[UnknownObstacle, ...]
    events: tuple[Event, ...]  # in order of time
    document: Mapping[str, Any]  # the file with every default and gain filled in
    sensors: tuple[Mapping[str, Sensor], ...] = ()  # by entry, for every robot or for none
    is_blind: bool = False  # whether the cost is known only where a robot is, from its sensors
    unset: tuple[str, ...] = ()  # entries that nothing but a real sensor gives

    @property
    def curvatures(self) -> Curvatures:
        """The least and the largest."""
        return Curvatures(self.least_curvature, self.curvature)

    @property
    def has_own_sensors(self) -> bool:
        """Whether sensors feed a problem of the user's, so that a real team's cost is not known."""
        return bool(self.sensors) and not is_pure(self.costs.problem)

    @property
    def is_moving(self) -> bool:
        """Whether the scenario itself moves the optimum, by waypoints or through `robot.time`."""
        return bool(self.waypoints) or self.costs.clock.is_read

    @property
    def law(self) -> dict[str, Any]:
        """The gains and the tracker, as a summary lists them. None does not apply."""
        chosen = self.chosen_law
        law: dict[str, Any] = {
            "alpha1": self.alpha1,
            "alpha2": self.alpha2,
            "tracker": self.tracker,
        }
        if not chosen.is_built_in:
            law.update(type=chosen.name, parameters=dict(chosen.parameters))
        if not chosen.takes_alpha1:
            law["alpha1"] = None
        if not chosen.is_distributed:
            law.update(alpha2=None, tracker=None)
        extras = {"integral": self.integral, "momentum": self.momentum}
        extras["trigger"] = self.trigger is not None
        return {**law, **{key: value for key, value in extras.items() if value}}

    @property
    def aggregate_size(self) -> int:
        """d, the length of σ."""
        with np.errstate(all="ignore"):
            return self.costs.select(np.arange(1)).phi(self.start[:1]).shape[1]
