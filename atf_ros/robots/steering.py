"""Steering laws: from a pose and a reference point to a velocity command."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Mask, as_complex

#: Below this distance, in m, the bearing is mostly rounding error, so turning fades out.
FADE_DISTANCE = 1e-9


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
    seen = as_complex(offset) * np.exp(-1j * heading)
    return seen.real, seen.imag


def steer_unicycle(ahead: Array, left: Array, gain: Array) -> Command:
    """Return v = k ξ cos θ̃ and ω = k (cos θ̃ + 1) sin θ̃.

    The reference is at distance ξ and bearing θ̃ in the robot's frame. While it stands still,
    ξ' = -k ξ cos²θ̃ and θ̃' = -k sin θ̃.
    """
    squared = ahead * ahead + left * left
    turn = gain * (ahead + np.sqrt(squared)) * left / (squared + FADE_DISTANCE**2)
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
