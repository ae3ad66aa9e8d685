"""Pairs one robot's scans with its poses, and notices when they cease."""

from __future__ import annotations

import math
from collections import deque

from atf_ros.core.arrays import Array
from atf_ros.robots.lidar.returns import Returns
from atf_ros.robots.lidar.scan import Scan
from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.settings import SafetySettings
from atf_ros.robots.supervisor import Cause, Standstill

NO_FIRST_SCAN = "is the lidar turning, and its driver running? To drive blind, set scan: none"
_POSES_KEPT = 16


class ScanInput:
    """Feeds `returns`. Once a lidar `is_expected`, the robot does not drive without it."""

    def __init__(self, returns: Returns, is_expected: bool, settings: SafetySettings) -> None:
        self.returns, self.is_expected, self._settings = returns, is_expected, settings
        self._poses: deque[tuple[float, Pose]] = deque(maxlen=_POSES_KEPT)
        self._heard_at, self._stamp = -math.inf, 0.0

    def on_pose(self, pose: Pose, now: float) -> None:
        """Remember where the robot is."""
        self._poses.append((now, pose))

    def move_frame(self, change: Pose) -> None:
        """Carry what is remembered along with a correction of the pose."""
        moved = ((at, change.compose(pose)) for at, pose in self._poses)
        self._poses = deque(moved, maxlen=_POSES_KEPT)
        self.returns.move_frame(change)

    def on_scan(self, scan: Scan, base_time: float, team: Array, now: float) -> None:
        """Take a scan, the time on the base's clock, and the team's positions (N,)."""
        self.is_expected, oldest = True, self._settings.pose_timeout
        # A driver that repeats its last scan has fallen silent too.
        if not scan.is_usable or (scan.stamp and scan.stamp == self._stamp):
            return
        self._heard_at, self._stamp = now, scan.stamp
        if not self._poses or now - self._poses[-1][0] > oldest:
            return
        # The stamp is that of the first beam, on the base's clock if the two agree.
        half_sweep = 0.5 * scan.sweep_time
        age = base_time - scan.stamp - half_sweep
        if not -oldest < age < oldest:
            age = half_sweep if half_sweep < oldest else 0.0
        pose = min(self._poses, key=lambda entry: abs(now - age - entry[0]))[1]
        self.returns.take(scan, pose, team, now)

    def standstill(self, now: float) -> Standstill | None:
        """Return why the lidar forbids driving, if it does."""
        if not self.is_expected or 0.0 <= now - self._heard_at <= self._settings.scan_timeout:
            return None
        was_heard = math.isfinite(self._heard_at)
        return Standstill(
            Cause.NO_SCAN, "the lidar has fallen silent" if was_heard else NO_FIRST_SCAN
        )
