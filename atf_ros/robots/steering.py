"""Steering laws: from a pose and a reference point to a command that the wheels can obey."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from atf_ros.core.arrays import Array, Mask, as_complex
from atf_ros.robots.braking import GENTLE_BRAKING, STEERING_DELAY, stoppable_speed
from atf_ros.robots.models import FAR, Fleet
from atf_ros.robots.wheels import Command, Ramp, Wheels

#: Below this distance, in m, the bearing is mostly rounding error, so turning fades out.
FADE_DISTANCE = 1e-9
#: A robot ignores a reference within this share of its hold distance. While it rests, its
#: reference is an earlier pose, whose bearing is only noise.
DEAD_ZONE = 0.5
# As arrays, since NumPy takes as long to convert a Python number as to use it.
_FADE_SQUARED, _CLOCKWISE = np.array(FADE_DISTANCE**2), np.array(-1j)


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


class Steering:
    """Chooses each of n vehicles' steering law, and keeps to its wheels' limits.

    Without a `ramp`, every base is taken to obey at once.
    """

    def __init__(self, fleet: Fleet, ramp: Ramp | None = None) -> None:
        self.ramp, self._has_limits = ramp, fleet.column("has_limits")
        self._braking = GENTLE_BRAKING * fleet.column("braking")
        self._turn_braking = GENTLE_BRAKING * fleet.column("turn_acceleration")
        self._gain, self._top_speed = fleet.column("gain"), fleet.column("top_speed")
        self._holonomic = fleet.column("holonomic")
        self._any_holonomic = bool(self._holonomic.any())
        self._forward_only = fleet.column("forward_only")
        self._dead_zone = DEAD_ZONE * fleet.column("hold")
        self._follows_paper = not (
            self._forward_only | self._has_limits | (self._dead_zone > 0)
        ).any()
        self.wheels = Wheels(fleet)
        #: Whether each robot's last command was cut by its wheels' limits.
        self.saturated: Mask = np.zeros(len(fleet), dtype=bool)

    def command(self, position: Array, heading: Array, reference: Array) -> Command:
        """Head straight from poses, (n, 2) and (n,), to references (n, 2)."""
        if not self._follows_paper:
            _, facing, lead = self.aim(position, heading, reference)
            return self.wheels.avoid_creeping(self.along(lead, facing))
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

    def along(self, lead: Array, facing: Array, must_face: Sequence[int] = ()) -> Command:
        """Steer along offsets (n,), within the wheels' limits and no faster than they can stop.

        The rows that `must_face` their way do so even if they could move sideways.
        """
        seen, fastest, forward_only = lead * facing.conj(), self._top_speed, self._forward_only
        if must_face:
            forward_only = forward_only.copy()
            forward_only[list(must_face)] = True
        if self.ramp is not None:
            stoppable = stoppable_speed(np.abs(seen), STEERING_DELAY, self._braking)
            fastest = np.where(self._has_limits, np.minimum(fastest, stoppable), fastest)
        forward, turn, left = steer_forward(seen.real, seen.imag, self._gain, fastest)
        if self.ramp is not None:
            most = stoppable_speed(np.abs(np.angle(seen)), STEERING_DELAY, self._turn_braking)
            turn = np.where(self._has_limits, np.clip(turn, -most, most), turn)
        if not forward_only.all():
            seen = seen * np.minimum(fastest / np.maximum(self._gain * np.abs(seen), 1e-12), 1.0)
            free = self._steer_ideal(seen.real, seen.imag)
            forward, turn = np.where(forward_only, (forward, turn), free[:2])
            left = None if free.left is None else free.left * ~forward_only
        command, self.saturated = self.wheels.limit(Command(forward, turn, left))
        if self.ramp is not None:
            command = self.ramp.smooth(command)
        return self.wheels.raise_to_least_speed(command)

    def _steer_ideal(self, ahead: Array, left: Array) -> Command:
        command = steer_unicycle(ahead, left, self._gain)
        if self._any_holonomic:
            sliding = steer_integrator(ahead, left, self._gain)
            turn = np.where(self._holonomic, sliding.turn, command.turn)
            command = Command(command.forward, turn, sliding.left * self._holonomic)
        return command
