"""One robot's world pose, and whether it may be believed."""

from __future__ import annotations

import math
from collections import deque

from atf_ros.robots.pose.diagnosis import ZEROS, diagnose
from atf_ros.robots.pose.frames import ORIGIN, Pose
from atf_ros.robots.pose.locator import Locator
from atf_ros.robots.pose.motion_check import Mismatch
from atf_ros.robots.pose.start_check import StartCheck, not_level
from atf_ros.robots.settings import SafetySettings
from atf_ros.robots.supervisor import Cause, Event, Standstill, Supervisor

#: One pose can follow another that is this near, in m and rad.
_NEAR = 0.1, 0.5
#: Motion capture is compared with the commands no more often than this, in s.
_CHECK_PERIOD = 0.03


class Localisation:
    """Screens readings for the `locator`, and tells the supervisor of those that cannot be true.

    A reading waits as `pending` until the motion check has seen it, and `accept` is called.
    """

    def __init__(
        self, locator: Locator, start: StartCheck, supervisor: Supervisor, settings: SafetySettings
    ) -> None:
        self.locator, self._start = locator, start
        self._supervisor, self._settings = supervisor, settings
        self.pending: Pose | None = None
        #: Why the newest reading was no pose, if it was not.
        self.rejection: str | None = None
        #: Whether no motion has put the pose to the test, since the start or the last fault.
        self.is_untested = True
        self.has_driven = False
        self._backlog = Backlog(settings)
        self._waiting_since = math.inf
        self._checked_at = -math.inf
        self._wheels: deque[tuple[float, Pose]] = deque(maxlen=400)

    def on_odometry(self, reading: Pose | None, stamp: float, now: float) -> None:
        """Take the pose source's odometry, or beside motion capture a record of the wheels."""
        if self.locator.source == "mocap":
            self._wheels.extend([] if reading is None else [(now, reading)])
        elif reading is None:
            self._supervisor.doubt("the odometry is not finite")
        elif not self._backlog.holds(stamp, now):
            self.pending = reading

    def on_capture(self, pose: Pose | None, tilt: float, stamp: float, now: float) -> None:
        """Take a world pose from motion capture, and how far it leans, in rad."""
        believed = self.locator.last_seen
        self.rejection = ZEROS if pose == ORIGIN and _far(ORIGIN, believed) else not_level(tilt)
        if self.rejection is not None or pose is None:
            self._supervisor.doubt(self.rejection or "the captured pose is not finite")
        elif not self._backlog.holds(stamp, now):
            if now - self._checked_at >= _CHECK_PERIOD or _far(pose, believed):
                self.pending, self._checked_at = pose, now
            else:
                self.locator.on_capture(pose, stamp, now)

    def accept(self, mismatch: Mismatch | None, now: float) -> None:
        """Pass the pending reading on, given what the motion check made of it."""
        reading, self.pending = self.pending, None
        if reading is None:
            return
        if mismatch is not None:
            self._doubt(reading, mismatch, now)
        if self.locator.source == "mocap":
            self.locator.on_capture(reading, self._backlog.stamp, now)
        else:
            restarted = mismatch is not None and mismatch.restarted
            self.locator.on_odometry(reading, self._backlog.stamp, now, restarted)

    def on_motion_commanded(self) -> None:
        """Note that the base has been told to move."""
        self.has_driven, self.is_untested = True, False

    def reset(self) -> None:
        """After a fault, believe the next pose if the robot may set off from it."""
        self.is_untested, self._waiting_since = True, math.inf
        self.locator.reset()

    def refusal(self) -> str | None:
        """Say why the robot must not set off from its pose, if it must not."""
        pose = self.locator.pose
        return self._start.refusal(pose) if pose and self.is_untested else None

    def notice(self) -> str:
        """Point out a robot that has yet to drive, and is not on its start mark."""
        pose = self.locator.pose
        doubtful = not self.has_driven and self.locator.source != "odom"
        if pose and self.locator.amcl is not None and self.locator.amcl.is_stale:
            return "AMCL's pose is old, and may be 0.35 m off until the robot has moved"
        return self._start.notice(pose) if pose and doubtful else ""

    def wait_for_head_start(self, now: float) -> Standstill | None:
        """Call when nothing else forbids setting off. Start, and return, the wait if one is due."""
        pose = None if self.locator.source == "odom" else self.locator.pose
        if pose is None or (teammate := self._start.gives_way_to(pose)) is None:
            return None
        self._waiting_since = min(self._waiting_since, now)
        waiting = now - self._waiting_since < self._settings.head_start
        return Standstill(Cause.HEAD_START, teammate) if waiting else None

    def _doubt(self, reading: Pose, mismatch: Mismatch, now: float) -> None:
        wheels = self._wheels_moved(mismatch.since, now)
        is_zeros = self.locator.source == "mocap" and reading == ORIGIN
        why = (
            ZEROS
            if is_zeros and (wheels is None or any(wheels))
            else diagnose(mismatch, self.locator.source == "mocap", wheels)
        )
        restarted = mismatch.restarted and self.has_driven
        self._supervisor.doubt(why, Event.BASE_RESTARTED if restarted else Event.POSE_DOUBTED)

    def _wheels_moved(self, since: float, now: float) -> tuple[float, float] | None:
        readings = [reading for at, reading in self._wheels if at >= since]
        if len(readings) < 2 or now - self._wheels[-1][0] > self._settings.pose_timeout:
            return None
        return readings[0].gap(readings[-1])


class Backlog:
    """Tells by their stamps which readings were held up, by the Wi-Fi or by this process."""

    def __init__(self, settings: SafetySettings) -> None:
        self._settings = settings
        #: Of the last reading that counted.
        self.stamp = 0.0
        self._arrived_at, self._since = -math.inf, math.inf

    def holds(self, stamp: float, now: float) -> bool:
        """Take a reading's stamp, and return whether the reading is to be skipped."""
        delay = now - self._arrived_at - (stamp - self.stamp)
        if self._settings.pose_timeout < delay < math.inf and stamp > self.stamp:
            self._since = min(self._since, now)
            if now - self._since < self._settings.longest_backlog:
                return True
        self.stamp, self._arrived_at, self._since = stamp, now, math.inf
        return False


def _far(pose: Pose, other: Pose) -> bool:
    distance, turn = pose.gap(other)
    return distance > _NEAR[0] or turn > _NEAR[1]
