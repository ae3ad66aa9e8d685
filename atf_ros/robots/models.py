"""Vehicles, a team's worth of them as arrays, and where they may drive."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask
from atf_ros.core.bounds import Bounds
from atf_ros.robots.floor_map import FloorMap

#: The radius and the leash, in m, that an ideal model takes on when its safety filter is on.
_FILTERED_RADIUS, _FILTERED_LEASH = 0.1, 1.0
#: The distance, in m, that stands for nothing in sight.
FAR = 1e9


@dataclass(frozen=True)
class Vehicle:
    """A robot's kinematics and limits, for steering, the motion check and the simulator alike.

    A scenario's `plant` keys replace the fields of the same name.
    """

    name: str
    holonomic: bool = False  # moves sideways as well, so that it need not turn
    radius: float = 0.0  # m, of the circle that the footprint sweeps when turning on the spot
    track: float = 0.0  # m, between the wheels, or what a skid steer turns as if it had
    top_speed: float = math.inf  # m/s, of either wheel, and so of the robot
    turn_limit: float = math.inf  # rad/s
    least_speed: float = 0.0  # m/s; a wheel cannot turn more slowly, other than not at all
    acceleration: float = math.inf  # m/s², of either wheel
    timeout: float = 0.5  # s without a command, after which the base stops by itself
    gain: float = 3.0  # 1/s, the steering gain k
    leash: float = math.inf  # m, the furthest that u may be from x
    hold: float = 0.0  # m, the distance to go below which the robot rests
    lag: float = 0.0  # s, from a command to its effect
    noise: float = 0.0  # m, standard deviation of each measured coordinate; simulated only
    safety: bool = False  # whether the safety filter is on
    firmware: str = ""  # whose quirks are simulated
    lidar: str = ""  # the vendor's that is simulated
    lidar_mount: tuple[float, float, float] = (0.0, 0.0, 0.0)  # x, y and yaw, from the axle
    lidar_height: float = 0.0  # m; 0 if it is not known
    lidar_range: float = 3.5  # m, within which it is sure to see

    def __post_init__(self) -> None:
        # A point has nothing to keep clear, and without a leash u winds up against a limit.
        if self.safety and not self.has_limits:
            object.__setattr__(self, "radius", self.radius or _FILTERED_RADIUS)
            if math.isinf(self.leash):
                object.__setattr__(self, "leash", _FILTERED_LEASH)

    @property
    def has_limits(self) -> bool:
        """Whether it has real wheels. An ideal vehicle obeys any command, as in the paper."""
        return self.top_speed < math.inf

    @property
    def forward_only(self) -> bool:
        """Whether it faces the way that it goes, as navigation and the barrier plan for."""
        return (self.has_limits or self.safety) and not self.holonomic

    @property
    def fastest(self) -> float:
        """The greatest speed that steering asks of it, in m/s."""
        return min(self.top_speed, self.gain * self.leash)

    @property
    def braking(self) -> float:
        """In m/s², whichever way it moves. On a diagonal, only two of four mecanum wheels drive."""
        return self.acceleration / math.sqrt(2.0) if self.holonomic else self.acceleration

    @property
    def turn_acceleration(self) -> float:
        """In rad/s²."""
        return 2.0 * self.acceleration / self.track if self.track else math.inf

    @property
    def half_turn_time(self) -> float:
        """About how long it takes to turn round on the spot, in s."""
        if not self.has_limits:
            return math.pi / self.gain
        rate = min(self.turn_limit, 2.0 * self.top_speed / self.track)
        return math.pi / rate + rate / self.turn_acceleration


#: A lab's own base. The scenario gives its radius, top speed and acceleration.
_BASE = Vehicle(
    "differential",
    turn_limit=1.5,
    timeout=math.inf,
    gain=2.0,
    leash=0.3,
    hold=0.015,
    safety=True,
    firmware="plain",
    lidar="rplidar",
    lidar_range=8.0,
)
_TURTLEBOT = replace(_BASE, lidar_range=3.5)
_TURTLEBOT3 = replace(_TURTLEBOT, acceleration=2.5)
#: The models that a scenario has to describe, and those that obey any command.
DESCRIBED, IDEAL = ("differential", "holonomic"), ("unicycle", "integrator")

MODELS = {
    model.name: model
    for model in (
        Vehicle("unicycle"),
        Vehicle("integrator", holonomic=True),
        _BASE,
        replace(_BASE, name="holonomic", holonomic=True),
        # The advertised 0.22 m/s is more than a Burger's motors accept.
        replace(
            _TURTLEBOT3,
            name="burger",
            firmware="burger",
            lidar="lds02",
            radius=0.124,
            track=0.16,
            top_speed=0.209,
            turn_limit=2.6,
            lidar_mount=(-0.032, 0.0, 0.0),
            lidar_height=0.182,
        ),
        replace(
            _TURTLEBOT3,
            name="waffle",
            firmware="waffle",
            lidar="lds01",
            radius=0.238,
            track=0.287,
            top_speed=0.26,
            turn_limit=1.8,
            lidar_mount=(-0.064, 0.0, 0.0),
            lidar_height=0.132,
        ),
        replace(
            _TURTLEBOT,
            name="turtlebot4",
            firmware="create3",
            lidar="rplidar",
            radius=0.175,
            track=0.233,
            top_speed=0.306,
            turn_limit=1.9,
            least_speed=0.03,
            acceleration=0.9,
            timeout=0.5,
            lidar_mount=(-0.04, 0.0, 0.5 * math.pi),
            lidar_height=0.193,
        ),
    )
}


class Fleet:
    """The model of each of n robots."""

    def __init__(self, models: Sequence[Vehicle], model_of: Indices) -> None:
        """Take the distinct models, and each robot's index into them."""
        self.models = tuple(models)
        self.model_of = model_of
        self._columns: dict[str, Array] = {}

    def __len__(self) -> int:
        return len(self.model_of)

    def __getitem__(self, robot: int) -> Vehicle:
        return self.models[self.model_of[robot]]

    def column(self, field: str) -> Array:
        """Return one field of `Vehicle` for every robot, (n,), to be read only."""
        if field not in self._columns:
            values = np.array([getattr(model, field) for model in self.models])[self.model_of]
            values.flags.writeable = False
            self._columns[field] = values
        return self._columns[field]

    def lidar_levels(self, robot: int) -> tuple[Mask, Mask]:
        """Return which robots are sure to show in one's scans, and which by their lidars alone.

        A lidar looks over a teammate whose own is lower.
        """
        heights = self.column("lidar_height")
        if not heights[robot]:
            alike = self.model_of == self.model_of[robot]
            return alike, alike.copy()
        return heights >= heights[robot], heights == heights[robot]

    def select(self, robots: Indices) -> Fleet:
        """Return the fleet of some of these robots."""
        return Fleet(self.models, self.model_of[robots])


@dataclass(frozen=True)
class Workspace:
    """What robots know of their room: an arena, round obstacles and a map. Lengths are in m."""

    arena: Array | None = None  # [[x_min, y_min], [x_max, y_max]]
    obstacles: Array = field(default_factory=lambda: np.zeros((0, 3)))  # rows of x, y, radius
    floor: FloorMap | None = None


@dataclass(frozen=True)
class Team:
    """What every robot knows of its team before it hears from anyone."""

    names: Sequence[str]
    fleet: Fleet
    marks: Array  # (N, 3): each start's x and y in m, and heading in rad
    workspace: Workspace
    bounds: Bounds | None = None  # on each robot's reference, and so on its way

    @property
    def size(self) -> int:
        """N."""
        return len(self.names)
