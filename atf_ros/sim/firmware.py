"""What each vendor's base makes of a command, quirks included. Simulated only."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.robots.models import Vehicle


class Firmware:
    """Turns the commands of n bases of one model into the speeds that their wheels aim for.

    This one is a lab's own base: each wheel clips alone, and stalls below its least speed.
    """

    #: Whether its odometry and its commands go best effort, rather than reliably.
    is_best_effort = False

    def __init__(self, model: Vehicle, count: int) -> None:
        self._model = model
        self._goals: Array = np.zeros((count, 2))

    def wheel_goals(self, forward: Array, turn: Array, duration: float) -> Array:
        """Return left and right speeds (n, 2), in m/s, for commands (n,) lasting `duration` s."""
        model = self._model
        turn = np.clip(turn, -model.turn_limit, model.turn_limit)
        goals = np.clip(
            np.nan_to_num(self._wheels(forward, turn)), -model.top_speed, model.top_speed
        )
        return goals if model.holonomic else goals * (np.abs(goals) >= model.least_speed)

    def _wheels(self, forward: Array, turn: Array) -> Array:
        spin = 0.5 * self._model.track * turn
        return np.column_stack((forward - spin, forward + spin))


def _as_turtlebot3_reads(value: Array, clamp: float) -> Array:
    """The driver casts hundredths to an integer unchecked, which makes nonsense of a NaN."""
    value = np.clip(np.where(np.isfinite(value), value, -np.inf), -1e3, 1e3)
    return np.clip(np.trunc(100.0 * value) / 100.0, -clamp, clamp)


class Burger(Firmware):
    """A motor that is asked for too much ignores the request, and keeps its last speed."""

    def wheel_goals(self, forward: Array, turn: Array, duration: float) -> Array:
        asked = self._wheels(
            _as_turtlebot3_reads(forward, 0.211), _as_turtlebot3_reads(turn, 2.635)
        )
        self._goals = np.where(np.abs(asked) > 0.2097, self._goals, asked)
        return self._goals


class Waffle(Firmware):
    """Each wheel clips alone, which bends the arc."""

    def wheel_goals(self, forward: Array, turn: Array, duration: float) -> Array:
        asked = self._wheels(
            _as_turtlebot3_reads(forward, 0.266), _as_turtlebot3_reads(turn, 1.854)
        )
        return np.clip(asked, -0.267, 0.267)


class Create3(Firmware):
    """Scales both wheels together, cannot creep, and backs up only over ground just covered."""

    LONGEST_RETREAT = 0.15  # m
    is_best_effort = True

    def __init__(self, model: Vehicle, count: int) -> None:
        super().__init__(model, count)
        self._retreat_left: Array = np.zeros(count)

    def wheel_goals(self, forward: Array, turn: Array, duration: float) -> Array:
        model = self._model
        refused = ~np.isfinite(forward + turn) | ((forward < 0) & (self._retreat_left <= 0))
        turn = np.clip(turn, -model.turn_limit, model.turn_limit)
        asked = self._wheels(np.where(refused, 0.0, forward), np.where(refused, 0.0, turn))
        asked /= np.maximum(1.0, np.abs(asked).max(axis=1, keepdims=True) / model.top_speed)
        # The vendor does not say which way a slow request is rounded. Up is the less safe way.
        goals = np.sign(asked.round(3)) * np.maximum(np.abs(asked), model.least_speed)
        covered = duration * goals.mean(axis=1)
        self._retreat_left = np.minimum(self._retreat_left + covered, self.LONGEST_RETREAT)
        return goals


FIRMWARE: dict[str, type[Firmware]] = {
    "plain": Firmware,
    "burger": Burger,
    "waffle": Waffle,
    "create3": Create3,
}
