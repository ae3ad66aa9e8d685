"""A simulated AMCL, which is right, but only as often and as soon as Nav2's is."""

from __future__ import annotations

import math
from collections import deque

from atf_ros.robots.pose.frames import Pose

#: Nav2's defaults: odometry must move this far along either axis, in m, or turn this far, in rad.
_LEAST_MOVE, _LEAST_TURN = 0.25, 0.2
#: An update takes this long, in s. It is an estimate for a Raspberry Pi.
_LATENCY = 0.1


class SimulatedAmcl:
    """One robot's. It looks at the odometry only at a scan, `scan_period` seconds apart."""

    def __init__(self, scan_period: float) -> None:
        self._period, self._scan_due = scan_period, 0.0
        self._updated_at: Pose | None = None  # by odometry
        self._under_way: deque[tuple[Pose, float]] = deque()

    def step(
        self, odometry: Pose | None, pose: Pose, accidents: dict[str, float], time: float
    ) -> tuple[Pose, float] | None:
        """Return the pose that is published now, if one is, and the time that it is of."""
        if odometry is not None and time >= self._scan_due - 1e-9:
            self._scan_due = max(self._scan_due + self._period, time)
            if self._has_moved(odometry) and "amcl_silent" not in accidents:
                self._updated_at = odometry
                shift = accidents.get("amcl_shifted", 0.0) / math.sqrt(2.0)
                self._under_way.append((Pose(pose.x + shift, pose.y + shift, pose.heading), time))
        is_due = self._under_way and time >= self._under_way[0][1] + _LATENCY - 1e-9
        return self._under_way.popleft() if is_due else None

    def _has_moved(self, odometry: Pose) -> bool:
        if (last := self._updated_at) is None:
            return True
        moved = max(abs(odometry.x - last.x), abs(odometry.y - last.y))
        return moved > _LEAST_MOVE or odometry.gap(last)[1] > _LEAST_TURN
