"""Steering laws: from a pose and a reference point to a command that the wheels can obey."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Mask, as_complex
from atf_ros.robots.models import FAR, Fleet

#: Below this distance, in m, the bearing is mostly rounding error, so turning fades out.
FADE_DISTANCE = 1e-9
#: Commands stay this share inside each limit, so that rounding cannot carry them over it.
ROUNDING_ROOM = 1e-6
#: A robot ignores a reference within this share of its hold distance. While it rests, its
#: reference is an earlier pose, whose bearing is only noise.
DEAD_ZONE = 0.5
# As arrays, since NumPy takes as long to convert a Python number as to use it.
_FADE_SQUARED, _CLOCKWISE = np.array(FADE_DISTANCE**2), np.array(-1j)


class Command(NamedTuple):
    """Velocities in each robot's own frame, as in a Twist. Each is (n,)."""

    forward: Array  # m/s
    turn: Array  # rad/s
    left: Array | None = None  # m/s; None where no robot can move sideways

    def only(self, moving: Mask) -> Command:
        """Return this command for the robots that are `moving`, and zero for the rest."""
        left = None if self.left is None else np.where(moving, self.left, 0.0)
        return Command(np.where(moving, self.forward, 0.0), np.where(moving, self.turn, 0.0), left)


def in_body_frame(offset: Array, heading: Array) -> tuple[Array, Array]:
    """Resolve world vectors (n, 2) into their parts ahead of and to the left of each robot."""
    seen = as_complex(offset) * np.exp(_CLOCKWISE * heading)
    return seen.real, seen.imag


def steer_unicycle(ahead: Array, left: Array, gain: Array) -> Command:
    """Return v = k ξ cos θ̃ and ω = k (cos θ̃ + 1) sin θ̃.

    The reference is at distance ξ and bearing θ̃ in the robot's frame. While it stands still,
    ξ' = -k ξ cos²θ̃ and θ̃' = -k sin θ̃.
    """
    squared = ahead * ahead + left * left
    turn = gain * (ahead + np.sqrt(squared)) * left / (squared + _FADE_SQUARED)
    return Command(gain * ahead, turn)


def steer_integrator(ahead: Array, left: Array, gain: Array) -> Command:
    """Return x' = k (u - x), in the robot's frame."""
    return Command(gain * ahead, np.zeros_like(ahead), gain * left)


def steer_forward(ahead: Array, left: Array, gain: Array, top_speed: Array) -> Command:
    """Return v = min(k ξ, top speed) max(cos θ̃, 0) and ω = k θ̃, which never reverse.

    Capping k ξ first leaves a robot that is far from its reference free to turn briskly.
    """
    distance = np.hypot(ahead, left)
    cosine = np.maximum(ahead, 0.0) / np.maximum(distance, FADE_DISTANCE)
    turn = gain * np.arctan2(left, ahead) * (distance > FADE_DISTANCE)
    return Command(np.minimum(gain * distance, top_speed) * cosine, turn)


class Wheels:
    """The limits of n bases. An ideal base has none, and its commands pass unchanged."""

    def __init__(self, fleet: Fleet) -> None:
        self._half_track = 0.5 * fleet.column("track")
        self._top_speed = fleet.column("top_speed") * (1.0 - ROUNDING_ROOM)
        self._turn_limit = fleet.column("turn_limit") * (1.0 - ROUNDING_ROOM)
        self._least = fleet.column("least_wheel_speed") * (1.0 + ROUNDING_ROOM)
        self._any_least = bool(self._least.any())

    def limit(self, forward: Array, turn: Array) -> tuple[Array, Array, Mask]:
        """Scale v and ω together, which keeps the arc, until |v| + |ω| track/2 ≤ top speed.

        Also return which commands were scaled.
        """
        turning = np.abs(turn)
        outer_wheel = np.abs(forward) + turning * self._half_track
        load = np.maximum(outer_wheel / self._top_speed, turning / self._turn_limit)
        excess = np.maximum(load, 1.0)
        return forward / excess, turn / excess, load > 1.0

    def avoid_creeping(self, forward: Array, turn: Array) -> Array:
        """Return an ω near `turn` with which no wheel of a moving base is below its least speed.

        v ≥ 0 stays as it is, because the safety filter has approved it.
        """
        if not self._any_least:
            return turn
        spin = np.abs(turn) * self._half_track
        creeping = (np.abs(forward - spin) < self._least) & (forward + spin > 0.0)
        if not creeping.any():
            return turn
        spin = np.where(forward >= self._least, forward - self._least, forward + self._least)
        return np.divide(np.copysign(spin, turn), self._half_track, out=turn.copy(), where=creeping)


class Steering:
    """Chooses each of n vehicles' steering law, and keeps to its wheels' limits."""

    def __init__(self, fleet: Fleet) -> None:
        self._gain, self._top_speed = fleet.column("gain"), fleet.column("top_speed")
        self._holonomic = fleet.column("holonomic")
        self._any_holonomic = bool(self._holonomic.any())
        self._forward_only = fleet.column("forward_only")
        self._dead_zone = DEAD_ZONE * fleet.column("hold")
        self._follows_paper = not (self._forward_only.any() or self._dead_zone.any())
        self.wheels = Wheels(fleet)
        #: Whether each robot's last command was cut by its wheels' limits.
        self.saturated: Mask = np.zeros(len(fleet), dtype=bool)

    def command(self, position: Array, heading: Array, reference: Array) -> Command:
        """Head straight from poses, (n, 2) and (n,), to references (n, 2)."""
        if not self._follows_paper:
            _, facing, lead = self.aim(position, heading, reference)
            forward, turn, left = self.along(lead, facing)
            return Command(forward, self.wheels.avoid_creeping(forward, turn), left)
        command = self._steer_ideal(*in_body_frame(reference - position, heading))
        # Whatever spoils the sideways part spoils the forward part too.
        if math.isfinite(command.forward.dot(command.turn)):
            return command
        return command.only(np.isfinite(command.forward) & np.isfinite(command.turn))

    def aim(self, position: Array, heading: Array, reference: Array) -> tuple[Array, Array, Array]:
        """Return each position, unit heading and offset to its reference, (n,) as x + iy.

        A robot whose input is not finite has no offset, and so stands still.
        """
        here, there = as_complex(position), as_complex(reference)
        sound = np.maximum(np.maximum(np.abs(here), np.abs(there)), np.abs(heading)) < FAR
        if not sound.all():
            here, there, heading = (np.where(sound, given, 0.0) for given in (here, there, heading))
        lead = there - here
        lead *= np.abs(lead) > self._dead_zone
        return here, np.exp(1j * heading), lead

    def along(self, lead: Array, facing: Array) -> Command:
        """Steer along offsets (n,), within the wheels' limits."""
        seen = lead * facing.conj()
        forward, turn, left = steer_forward(seen.real, seen.imag, self._gain, self._top_speed)
        if not self._forward_only.all():
            ideal = self._steer_ideal(seen.real, seen.imag)
            (forward, turn), left = (
                np.where(self._forward_only, (forward, turn), ideal[:2]),
                ideal.left,
            )
        forward, turn, self.saturated = self.wheels.limit(forward, turn)
        return Command(forward, turn, left)

    def _steer_ideal(self, ahead: Array, left: Array) -> Command:
        command = steer_unicycle(ahead, left, self._gain)
        if self._any_holonomic:
            sliding = steer_integrator(ahead, left, self._gain)
            turn = np.where(self._holonomic, sliding.turn, command.turn)
            command = Command(command.forward, turn, sliding.left * self._holonomic)
        return command
