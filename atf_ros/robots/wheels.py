"""Fits commands to what a real base's wheels can do."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array, Mask
from atf_ros.robots.models import Fleet

#: Commands stay this share inside each limit, so that rounding cannot carry them over it.
ROUNDING_ROOM = 1e-6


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
