"""Where a robot last heard its teammates to be, and whether that is recent enough to drive on."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.robots.models import Fleet

#: A teammate that is silent for this long, in s, may be anywhere within its reach.
SILENT_AFTER = 0.5
#: However far away they are, some teammate's position comes within this long, in s.
_POSES_CEASED = 1.5
#: Room, in m, that a robot wants beyond a silent teammate's reach.
_ROOM = 0.2
#: A robot may have driven this far, in m, before it found its fault.
FAULT_TRAVEL = 0.3


def fault_clearance(fleet: Fleet, robot: int) -> Array:
    """Return how near, (N,) in m, each robot may come to where a faulted one was last seen."""
    return fleet.column("radius") + fleet[robot].radius + _ROOM + FAULT_TRAVEL


class Teammates:
    """Feeds the safety filter. A robot never heard from is taken to be on its start mark."""

    def __init__(self, fleet: Fleet, robot: int, starts: Array, lost_after: float) -> None:
        self.positions: Array = starts.copy()
        self._said = starts.copy()
        #: How far each may have driven since it was heard, in m, before saying so.
        self.leeway: Array = np.zeros(len(fleet))
        self._robot = robot
        self._lost_after = lost_after
        self._heard_at = np.full(len(fleet), -np.inf)
        self._clearance = fleet.column("radius") + fleet[robot].radius + _ROOM
        self._fault_clearance = fault_clearance(fleet, robot)
        #: Those that have told of a fault since they were last heard.
        self.faulted: set[int] = set()
        #: When anything else was last heard from a teammate, such as its estimates.
        self.network_heard_at = -np.inf
        #: Whether the robot's command is zero anyway. It then does not need to hear so often.
        self.standing = False
        self._speed = fleet.column("top_speed")

    def heard(self, teammate: int, x: float, y: float, now: float, leeway: float = 0.0) -> None:
        """Note a teammate's position, and how far it may drive before it says more, in m."""
        self.positions[teammate] = self._said[teammate] = x, y
        self._heard_at[teammate], self.leeway[teammate] = now, leeway
        self.faulted.discard(teammate)

    @property
    def silence_limit(self) -> float:
        """The longest silence that the robot puts up with, in s."""
        return _POSES_CEASED if self.standing else SILENT_AFTER

    def silence(self, now: float) -> Array:
        """Return how long ago each robot was heard, (N,) in s. This one never is."""
        return now - self._heard_at

    def since_anyone(self, now: float) -> float:
        """Return how long ago any teammate was heard, in s. Estimates count while poses come."""
        silence = now - float(self._heard_at.max())
        return min(silence, now - self.network_heard_at) if silence < _POSES_CEASED else silence

    def fault_nearby(self, x: float, y: float) -> int | None:
        """Return a teammate with a fault that could be in this robot's way."""
        for teammate in self.faulted:
            clearance = self._fault_clearance[teammate] + self.leeway[teammate]
            if np.hypot(*(self._said[teammate] - (x, y))) < clearance:
                return teammate
        return None

    def unsafe_silence(self, x: float, y: float, now: float) -> int | None:
        """Note this robot's position, and return a teammate whose silence should stop it.

        A robot that hears nobody stops, so that the others find it where they last heard it.
        It also stops while a silent teammate could have reached it, until that one counts as
        lost, and so as standing still: wherever within its leeway is nearest.
        """
        self.positions[self._robot] = x, y
        silence = self.silence(now)
        for teammate in np.flatnonzero((silence >= self._lost_after) & (self.leeway > 0.0)):
            way = (x, y) - self._said[teammate]
            share = min(self.leeway[teammate] / max(np.hypot(*way), 1e-9), 0.5)
            self.positions[teammate] = self._said[teammate] + share * way
        if len(silence) > 1 and self.since_anyone(now) > self.silence_limit:
            return int(silence.argmin()) if np.isfinite(silence.min()) else int(self._robot == 0)
        for teammate in np.flatnonzero(
            (silence > self.silence_limit) & (silence < self._lost_after)
        ):
            reach = self._clearance[teammate] + self._speed[teammate] * silence[teammate]
            if np.hypot(*(self.positions[teammate] - (x, y))) < reach:
                return int(teammate)
        return None
