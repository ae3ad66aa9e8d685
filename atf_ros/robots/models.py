"""Robot models, and a team's worth of them as arrays."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from atf_ros.core.arrays import Array, Indices


@dataclass(frozen=True)
class RobotModel:
    """A kind of robot. A scenario's `plant` keys replace the fields of the same name."""

    name: str
    holonomic: bool = False  # moves sideways as well, and never turns
    real: bool = False  # has a vendor's limits; the ideal models follow the paper exactly
    radius: float = 0.0  # m, of the footprint
    gain: float = 3.0  # 1/s, the steering gain k
    leash: float = math.inf  # m, the furthest that u may be from x
    hold: float = 0.0  # m, the way left below which the robot rests
    lag: float = 0.0  # s, from a command to its effect; simulated only
    noise: float = 0.0  # m, standard deviation of each measured coordinate; simulated only
    safety: bool = False  # whether the safety filter is on


MODELS = {
    model.name: model
    for model in (RobotModel("unicycle"), RobotModel("integrator", holonomic=True))
}


class Fleet:
    """The model of each of n robots."""

    def __init__(self, models: Sequence[RobotModel], model_of: Indices) -> None:
        """Take the distinct models, and each robot's index into them."""
        self.models = tuple(models)
        self.model_of = model_of

    def __len__(self) -> int:
        return len(self.model_of)

    def __getitem__(self, robot: int) -> RobotModel:
        return self.models[self.model_of[robot]]

    def column(self, field: str) -> Array:
        """Return one field of `RobotModel` for every robot, (n,)."""
        return np.array([getattr(model, field) for model in self.models])[self.model_of]

    def select(self, robots: Indices) -> Fleet:
        """Return the fleet of some of these robots."""
        return Fleet(self.models, self.model_of[robots])
