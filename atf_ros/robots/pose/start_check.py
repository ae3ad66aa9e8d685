"""What can be said of a pose before the robot has moved."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from atf_ros.core.arrays import Array, row_norms
from atf_ros.robots.pose.frames import Pose

#: A body that leans more than this, in rad, is on no floor.
MOST_TILT = 0.6
#: A robot further than this from a start mark, in m, is not on it.
ON_MARK = 0.35


def not_level(tilt: float) -> str | None:
    """Say why a pose that leans by `tilt`, in rad, cannot be believed, if it cannot."""
    if tilt <= MOST_TILT:
        return None
    return (
        f"the pose is not level, but leans by {math.degrees(tilt):.0f}°: is pose.up the cameras' "
        "up axis, and does the rigid body's point up too?"
    )


class StartCheck:
    """Compares one robot's pose with the arena, [[x, y], [x, y]], and the team's marks, (N, 2)."""

    def __init__(self, names: Sequence[str], marks: Array, arena: Array | None, robot: int) -> None:
        self._names, self._marks, self._robot = names, marks, robot
        self._mark = marks[robot].tolist()
        # A mark on the arena's edge stays inside after rounding.
        self._sides = [] if arena is None else (arena.T + np.array([-1e-6, 1e-6])).tolist()

    def refusal(self, pose: Pose) -> str | None:
        """Say why the robot must not set off from this pose, if it must not."""
        place, mark = pose[:2], self._mark
        where = f"the pose, ({pose.x:.2f}, {pose.y:.2f}),"
        off = math.dist(place, mark)
        outside = any(
            not low <= at <= high for at, (low, high) in zip(place, self._sides, strict=False)
        )
        if off > 50.0 and (outside or math.dist((pose.x / 1000.0, pose.y / 1000.0), mark) < 2.0):
            return f"{where} is {off:.0f} m from the start mark: is it in millimetres?"
        if outside:
            return (
                f"{where} is outside the arena: is the robot, and are pose.up and the origin right?"
            )
        return None

    def notice(self, pose: Pose) -> str:
        """Point out a pose that is not on the robot's start mark."""
        off = math.dist(pose[:2], self._mark)
        if off <= ON_MARK:
            return ""
        seen = f"it is seen {off:.2f} m from its start mark"
        if (owner := self._owner(pose)) is None:
            return seen
        return f"{seen}, on {self._names[owner]}'s: are the two rigid bodies swapped?"

    def gives_way_to(self, pose: Pose) -> str | None:
        """Return the teammate that gets a head start, since this robot is on its mark."""
        owner = self._owner(pose)
        return self._names[owner] if owner is not None and owner < self._robot else None

    def _owner(self, pose: Pose) -> int | None:
        distances = row_norms(self._marks - pose[:2])
        nearest = int(distances.argmin())
        return nearest if nearest != self._robot and distances[nearest] <= ON_MARK else None
