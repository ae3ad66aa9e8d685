"""What a base's wheels can do: their limits, and how their speeds follow the commands.

Every base counts as having four mecanum wheels, with speeds v ± v_left ± ω track/2. One that never
moves sideways then has two pairs of equal wheels, which is a differential drive.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Mask
from atf_ros.robots.braking import SPIN_UP_TIME
from atf_ros.robots.models import Fleet

#: Commands stay this share inside each limit, so that rounding cannot carry them over it.
ROUNDING_ROOM = 1e-6
#: Commands come about this often, in s, and a speed below this, in m/s, need not be shed.
_COMMAND_PERIOD, _NEGLIGIBLE = 0.05, 0.004


class Command(NamedTuple):
    """Velocities in each robot's own frame, as in a Twist. Each is (n,)."""

    forward: Array  # m/s
    turn: Array  # rad/s
    left: Array | None = None  # m/s; None where no robot can move sideways

    def only(self, moving: Mask) -> Command:
        """Return this command for the robots that are `moving`, and zero for the rest."""
        left = None if self.left is None else np.where(moving, self.left, 0.0)
        return Command(np.where(moving, self.forward, 0.0), np.where(moving, self.turn, 0.0), left)

    @property
    def velocity(self) -> Array:
        """Forward + i left."""
        return self.forward if self.left is None else self.forward + 1j * self.left


def four_wheels(left_side: Array, right_side: Array, sideways: Array) -> Array:
    """Return the wheels' speeds (4, n), given the mean of each side and v_left, in m/s."""
    return np.array(
        (left_side - sideways, left_side + sideways, right_side + sideways, right_side - sideways)
    )


def body_speeds(wheels: Array, track: Array) -> Command:
    """Return what wheels (4, n) make a base do."""
    left_side, right_side = 0.5 * (wheels[0] + wheels[1]), 0.5 * (wheels[2] + wheels[3])
    sideways = 0.25 * (wheels[1] - wheels[0] + (wheels[2] - wheels[3]))
    return Command(0.5 * (left_side + right_side), (right_side - left_side) / track, sideways)


class Wheels:
    """The limits of n bases. An ideal base has none, and its commands pass unchanged."""

    def __init__(self, fleet: Fleet) -> None:
        self.half_track = 0.5 * fleet.column("track")
        self._top_speed = fleet.column("top_speed") * (1.0 - ROUNDING_ROOM)
        self._turn_limit = fleet.column("turn_limit") * (1.0 - ROUNDING_ROOM)
        least, holonomic = fleet.column("least_speed"), fleet.column("holonomic")
        self._least = least * ~holonomic * (1.0 + ROUNDING_ROOM)
        self._least_slide = least * holonomic * (1.0 + ROUNDING_ROOM)
        self._any_least, self._any_least_slide = self._least.any(), self._least_slide.any()

    def limit(self, command: Command) -> tuple[Command, Mask]:
        """Scale a command, which keeps its arc, until |v| + |v_left| + |ω| track/2 ≤ top speed.

        Also return which commands were scaled.
        """
        forward, turn, left = command
        turning = np.abs(turn)
        outer_wheel = np.abs(forward) + turning * self.half_track
        if left is not None:
            outer_wheel += np.abs(left)
        load = np.maximum(outer_wheel / self._top_speed, turning / self._turn_limit)
        excess = np.maximum(load, 1.0)
        scaled = Command(forward / excess, turn / excess, None if left is None else left / excess)
        return scaled, load > 1.0

    def raise_to_least_speed(self, command: Command) -> Command:
        """Raise a holonomic base's speed to its least, unless it is zero."""
        if not self._any_least_slide or command.left is None:
            return command
        scale = np.maximum(self._least_slide / np.maximum(np.abs(command.velocity), 1e-12), 1.0)
        return Command(scale * command.forward, command.turn, scale * command.left)

    def avoid_creeping(self, command: Command) -> Command:
        """Return a command near this one with which no moving base is below its least speed.

        The safety filter has approved its speed. So a differential drive changes ω alone, and a
        holonomic one stands.
        """
        forward, turn, left = command
        if self._any_least_slide and left is not None:
            moves = np.abs(command.velocity) >= self._least_slide * (1.0 - 0.5 * ROUNDING_ROOM)
            forward, left = forward * moves, left * moves
        if self._any_least:
            spin = np.abs(turn) * self.half_track
            creeping = (np.abs(forward - spin) < self._least) & (forward + spin > 0.0)
            spin = np.where(forward >= self._least, forward - self._least, forward + self._least)
            spin = np.copysign(spin, turn)
            turn = np.divide(spin, self.half_track, out=turn.copy(), where=creeping)
        return Command(forward, turn, left)


class Ramp:
    """Follows the `speeds` that n bases have by now, if their wheels gain just what they promise.

    It keeps commands near those, as a velocity smoother does. A base that is told to turn hard
    while it brakes would otherwise speed one wheel up.
    """

    def __init__(self, fleet: Fleet) -> None:
        acceleration, self._has_limits = fleet.column("acceleration"), fleet.column("has_limits")
        self._acceleration = np.where(self._has_limits, acceleration, 0.0)
        self._track = np.where(self._has_limits, fleet.column("track"), 1.0)
        self._lead = np.maximum(acceleration * SPIN_UP_TIME, 2.0 * fleet.column("least_speed"))
        self._step = acceleration * _COMMAND_PERIOD
        self._wheels = self._goals = np.zeros((4, len(fleet)))
        self._time = -math.inf
        self.speeds = body_speeds(self._wheels, self._track)

    @property
    def fastest_next(self) -> Array:
        """The most that the next command can ask of a wheel, (n,) in m/s."""
        return np.abs(self._wheels).max(axis=0) + 2.0 * self._lead

    def advance(self, now: float) -> None:
        """Bring `speeds` up to a time, in s."""
        if now > self._time:
            most = self._acceleration * min(now - self._time, 1e3)
            self._wheels = self._wheels + np.clip(self._goals - self._wheels, -most, most)
            self._time, self.speeds = now, body_speeds(self._wheels, self._track)

    def commanded(self, speeds: Array) -> None:
        """Take the forward, turn and left speeds (3, n) that are in force from now."""
        forward, turn, left = speeds
        spin = 0.5 * self._track * turn
        self._goals = four_wheels(forward - spin, forward + spin, left)

    def smooth(self, command: Command) -> Command:
        """Return the nearest command that asks for no sudden gain. Braking is never held back.

        A wheel that is busy gaining speed sheds none. So while the base has speed to shed, across
        its new way or along it, it gains only what its wheels have to spare.
        """
        present, speed = self.speeds, np.abs(command.velocity)
        seen = present.velocity * np.exp(-1j * np.angle(command.velocity))
        across = np.abs(seen.imag)
        gain = np.where(across > _NEGLIGIBLE, self._step - across, self._lead)
        allowed = np.maximum(seen.real + gain, 0.0)
        share = np.where(speed > allowed, allowed / np.maximum(speed, 1e-12), 1.0)
        excess = np.abs(present.velocity) - speed
        spare = np.clip(self._step - excess, np.minimum(excess, self._lead), self._lead)
        turn_lead = 2.0 * np.where(excess > _NEGLIGIBLE, spare, self._lead) / self._track
        least, most = present.turn - turn_lead, present.turn + turn_lead
        turn = np.clip(command.turn, np.minimum(least, 0.0), np.maximum(most, 0.0))
        left = None if command.left is None else share * command.left
        return Command(share * command.forward, turn, left)
