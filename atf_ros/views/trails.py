"""Remembers where each robot has been, in a fixed amount of memory."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array, row_norms
from atf_ros.views.scene import Scene

#: The team shares about this many points, so a larger team has coarser trails.
_TEAM_POINTS = 1500
#: A trail is at least this many spans long before its oldest end is dropped.
_LENGTH = 1.5


class Trails:
    """Keeps a point whenever a robot has moved far enough, so a resting one keeps its path."""

    def __init__(self, scene: Scene) -> None:
        size = len(scene.names)
        self._scene, self._ground = scene, scene.ground
        length = int(np.clip(_TEAM_POINTS // size, 4, 250))
        self._spacing = _LENGTH * scene.ground.span / length
        # Oldest first; only the last `_kept` are real.
        self._past = np.zeros((size, length, scene.ground.frame.shape[1]))
        self._kept = np.zeros(size, dtype=int)

    def extend(self, x: Array, known: Array) -> None:
        """Take in the team's states, of which the `known` ones count."""
        positions = self._scene.positions(x)
        robots = np.flatnonzero(known & self._ground.drawable(positions))
        far = row_norms(positions[robots] - self._past[robots, -1]) >= self._spacing
        moved = robots[far | (self._kept[robots] == 0)]
        if len(moved):
            self._past[moved, :-1] = self._past[moved, 1:]
            self._past[moved, -1] = positions[moved]
            self._kept[moved] = np.minimum(self._kept[moved] + 1, self._past.shape[1])

    def paths(self, positions: Array, lift: float) -> list[Array]:
        """Return each robot's trail up to its finite position, `lift` above the ground: (k, 3)."""
        every = np.concatenate((self._past, positions[:, None]), axis=1)
        draped = self._ground.drape(every, lift)
        return [path[-1 - kept :] for path, kept in zip(draped, self._kept, strict=True)]
