"""Takes one robot's scans: times them, checks them, and notices when they cease."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from atf_ros.core.arrays import Array, Mask
from atf_ros.robots.lidar.returns import Returns
from atf_ros.robots.lidar.scan import Scan, Sweep
from atf_ros.robots.lidar.scan_check import ScanCheck, describe
from atf_ros.robots.lidar.timing import BeamTiming, PoseHistory
from atf_ros.robots.models import Team
from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.settings import SafetySettings
from atf_ros.robots.supervisor import Cause, Standstill

NO_FIRST_SCAN = "is the lidar turning, and its driver running? To drive blind, set scan: none"
SEES_NOTHING = "its lidar sees nothing: if anything is within a few metres, it has failed"
#: A stamp that is further than this ahead of a clock, or behind it, in s, is not on that clock.
_SAME_CLOCK = -0.15, 30.0
#: Two scans in a row may be lost, so a quick lidar is waited for less long.
_PERIODS_WAITED = 3.5
#: Before it has driven, a robot points out what is this near its footprint, in m.
_CLOSE = 0.05


class ScanInput:
    """Feeds `returns` the scans that it believes. Once one `is_expected`, the robot needs them."""

    def __init__(
        self, team: Team, robot: int, returns: Returns, is_expected: bool, settings: SafetySettings
    ) -> None:
        self.returns, self.is_expected, self._settings = returns, is_expected, settings
        self._robot, self._radius = robot, team.fleet[robot].radius
        self._history, self._timing = PoseHistory(), BeamTiming(self._radius)
        self._check = ScanCheck(team.workspace.floor)
        self._newest: Sweep | None = None  # that was no repeat
        self._believed_at = self._heard_at = -math.inf
        self._stamp = self._lateness = 0.0

    def on_pose(self, pose: Pose, stamp: float, now: float) -> None:
        """Remember where the robot is."""
        self._history.add(pose, stamp, now)

    def move_frame(self, change: Pose) -> None:
        """Carry what is remembered along with a correction of the pose."""
        for memory in (self._history, self._check, self.returns):
            memory.move_frame(change)
        self._newest = self._newest and self._newest.moved(change)

    def on_scan(
        self, scan: Scan, clocks: Sequence[float], team: Array, is_heard: Mask, now: float
    ) -> None:
        """Take a scan, and the time on each clock that may have stamped it, the likeliest first.

        `team` (N,) is where everyone is taken to be, and `is_heard` who has lately said so.
        """
        self.is_expected, settings = True, self._settings
        # A driver that repeats its last stamp has fallen silent too.
        if not scan.is_usable or (scan.stamp and scan.stamp == self._stamp):
            return
        self._heard_at, self._stamp = now, scan.stamp
        ages = [clock - scan.stamp for clock in clocks]
        ages = [age for age in ages if _SAME_CLOCK[0] < age < _SAME_CLOCK[1]]
        timely = [age for age in ages if age <= settings.oldest_scan]
        self._lateness = 0.0 if timely else min(ages, default=0.0)
        if self._lateness or now - self._history.arrived_at > settings.pose_timeout:
            return
        timing, newest = self._timing.chosen, self._newest
        sweep = self._timing.sweep(scan, (*timely, 0.0)[0], self._history, now)
        if self._timing.chosen != timing:
            self._check.retime()
        is_repeat = newest is not None and np.array_equal(sweep.ranges, newest.ranges)
        is_repeat = is_repeat and not sweep.is_blank
        others = np.arange(len(team)) != self._robot
        visible = (is_heard & self.returns.matcher.visible)[others]
        if not is_repeat or newest is None:
            newest = self._newest = sweep
        if self._check.believes(
            sweep, is_repeat, self.returns.matcher.corrected(team)[others], visible
        ):
            self._believed_at = now
            # A repeat tells nothing of where the robot is now.
            self.returns.take(newest, team, now)

    def standstill(self, now: float) -> Standstill | None:
        """Return why the lidar forbids driving, if it does."""
        if not self.is_expected:
            return None
        settings = self._settings
        timeout = _PERIODS_WAITED * self._timing.period or math.inf
        timeout = min(max(timeout, settings.oldest_scan), settings.scan_timeout)
        if not 0.0 <= now - self._heard_at <= timeout:
            was_heard = math.isfinite(self._heard_at)
            return Standstill(
                Cause.NO_SCAN, "the lidar has fallen silent" if was_heard else NO_FIRST_SCAN
            )
        if now - self._believed_at <= timeout and not self._check.is_proved:
            return None
        if self._lateness:
            late = f"its scans are {self._lateness:.1f} s old when they come"
            return Standstill(
                Cause.BAD_SCAN, f"{late}: is a computer overloaded, or a clock wrong?"
            )
        if self._check.doubt is not None:
            return Standstill(Cause.BAD_SCAN, self._check.doubt)
        return Standstill(Cause.NO_SCAN, "none has come since the robot has had a pose")

    def notice(self, has_driven: bool) -> str:
        """Point out a lidar that nothing shows to work, or that may see the robot itself."""
        if (sweep := self._newest) is None or self._check.doubt is not None:
            return ""
        if sweep.is_blank:
            return SEES_NOTHING
        closest = min(sweep.in_body[sweep.is_solid].tolist(), key=abs)
        if has_driven or abs(closest) > self._radius + _CLOSE:
            return ""
        where = describe(closest)
        return f"its lidar sees something {where}: if that is part of the robot, move it"
