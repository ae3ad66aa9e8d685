"""Turns the drag of an intruder's pin into a place on the ground, or at its own height."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, row_norms
from atf_ros.views.floor_map import corners_of
from atf_ros.views.live.requests import MoveIntruder, Request
from atf_ros.views.live.viewpoint import PageFrame

#: An intruder can be dragged this many spans beyond the ground. Near the horizon, a slip of the
#: hand would otherwise send the team for miles.
_REACH = 0.25
#: A pin stays where it was put for this long, in s, until its robot reports the move.
_HELD_FOR = 1.5


class _Grip(NamedTuple):
    robots: list[int]  # all that watch the intruder, as in an encirclement
    offset: Array  # from the pin's foot to where it is held
    height: float  # of the foot, which stays at that if the team flies


class Dragging:
    """Keeps the held point of a pin under the pointer, and its foot on the ground."""

    def __init__(self, frame: PageFrame, ask: Callable[[Request], None]) -> None:
        self._frame, self._ground, self._ask = frame, frame.ground, ask
        self._targets: Array | None = None
        self._grips: dict[int, _Grip] = {}  # by tab
        self._last_move, self._moved_at = MoveIntruder([], 0.0, 0.0), -math.inf
        reach = self._ground.corners + _REACH * self._ground.span * np.array([[-1], [1]])
        if self._ground.floor_map is not None:
            reach = np.vstack((reach, corners_of(self._ground.floor_map)))
        self._bounds = reach.min(axis=0), reach.max(axis=0)

    def shown(self, targets: Array | None) -> Array | None:
        """Take the robots' intruders, (N, k), and return them as they are to be drawn."""
        if targets is not None and time.monotonic() - self._moved_at < _HELD_FOR:
            targets, move = targets.copy(), self._last_move
            targets[move.robots, :2] = move.x, move.y
        self._targets = targets
        return targets

    async def on_drag(self, event: Any) -> None:
        """Take one of viser's drag events."""
        if event.phase == "start" and self._targets is not None:
            held = self._frame.to_world(event.start_position)
            offsets = self._targets - held[: self._targets.shape[1]]
            distances = np.nan_to_num(row_norms(offsets), nan=math.inf)
            intruder = self._targets[distances.argmin()]
            robots = np.flatnonzero((self._targets == intruder).all(axis=1)).tolist()
            point = self._ground.drape(intruder)
            self._grips[event.client_id] = _Grip(robots, held - point, point[2])
        if (grip := self._grips.get(event.client_id)) is None:
            return
        if event.phase == "end":
            del self._grips[event.client_id]
        eye, pointer = map(self._frame.to_world, (event.client.camera.position, event.end_position))
        if (foot := self._landing(eye - grip.offset, pointer - eye, grip.height)) is not None:
            self._last_move = MoveIntruder(grip.robots, *foot.tolist())
            self._moved_at = time.monotonic()
            self._ask(self._last_move)

    def _landing(self, start: Array, direction: Array, height: float) -> Array | None:
        """Return where a ray first meets the ground, or in a box the level of that `height`."""
        if self._ground.is_3d:
            with np.errstate(all="ignore"):
                reach = (height - start[2]) / direction[2]
                spot = start[:2] + reach * direction[:2]
            return np.clip(spot, *self._bounds) if reach > 0 and np.isfinite(spot).all() else None
        if not (np.isfinite([start, direction]).all() and direction[2] < 0.0 < start[2]):
            return None
        heights = np.linspace(min(start[2], self._ground.heights.max()), 0.0, 400)
        ray = start[:2] + np.outer((heights - start[2]) / direction[2], direction[:2])
        below = heights <= self._ground.drape(ray)[:, 2]
        return np.clip(ray[below.argmax()], *self._bounds)
