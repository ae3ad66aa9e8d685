"""Decides whether one real robot may believe its pose."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from atf_ros.robots.models import Fleet
from atf_ros.robots.pose.diagnosis import ZEROS, diagnose
from atf_ros.robots.pose.frames import ORIGIN, Pose
from atf_ros.robots.pose.locator import Locator
from atf_ros.robots.pose.motion_check import STALE_AFTER, Mismatch, MotionCheck
from atf_ros.robots.pose.start_check import HEAD_START, StartCheck, not_level
from atf_ros.robots.steering import Command
from atf_ros.robots.supervisor import Cause, Standstill

#: After a gap, poses that their stamps show to be old are passed over for at most this long, in s.
_LONGEST_BACKLOG = 1.0
#: One pose can follow another that is this near, in m and rad.
_NEAR = 0.1, 0.5
#: Motion capture is checked no more often than this, in s.
_SHORTEST_PERIOD = 0.03


class Localisation:
    """Passes readings on to a `locator`, which keeps the fault, and doubts those that disagree."""

    def __init__(self, locator: Locator, fleet: Fleet | None, start: StartCheck) -> None:
        """Take a fleet of this one robot, or None to leave its motion unchecked."""
        self.locator, self._start = locator, start
        origins = None if locator.source == "mocap" else np.zeros((1, 3))
        self._motion = None if fleet is None else MotionCheck(fleet, origins)
        self.has_driven = False
        #: Why the newest reading was no pose, if it was not.
        self.rejection: str | None = None
        self._setting_off = True
        self._waiting_since = math.inf
        self._believed = locator.start
        self._last = -math.inf, 0.0  # when the last reading that counted came, and its stamp
        self._backlog_since = math.inf
        self._checked_at = -math.inf
        self._wheels: deque[tuple[float, Pose]] = deque(maxlen=400)

    def release(self) -> None:
        """Clear the fault, and believe the next pose if the robot may set off from it."""
        if self.locator.fault is not None:
            self._setting_off = True
            if self._motion is not None:
                self._motion.forget(0)
        self.locator.trust()

    def commanded(self, forward: float, turn: float, left: float, now: float) -> None:
        """Take each command that is sent to the base."""
        if forward or turn or left:
            self.has_driven, self._setting_off = True, False
        if self._motion is not None:
            self._motion.commanded(Command(*np.array([[forward], [turn], [left]])), now)

    def on_odometry(self, reading: Pose | None, stamp: float, now: float) -> None:
        """Take odometry: the pose source, or beside motion capture a witness to the wheels."""
        locator = self.locator
        if locator.source == "mocap":
            self._wheels.extend([] if reading is None else [(now, reading)])
        elif not self._is_backlog(stamp, now):
            found = self._check(reading, now)
            restarted = found is not None and found.restarted
            if found is not None:
                # A base that restarts while halted may well have been carried off for a battery.
                locator.doubt(diagnose(found), always=restarted and self.has_driven)
            locator.on_odometry(reading, stamp, now, restarted)

    def on_capture(self, pose: Pose | None, tilt: float, stamp: float, now: float) -> None:
        """Take a world pose from motion capture, and how far it leans, in rad."""
        locator = self.locator
        hidden = pose == ORIGIN and _far(ORIGIN, self._believed)
        self.rejection = ZEROS if hidden else not_level(tilt)
        if self.rejection is not None:
            locator.doubt(self.rejection)
        elif not self._is_backlog(stamp, now):
            due = now - self._checked_at >= _SHORTEST_PERIOD
            leapt = pose is not None and _far(pose, self._believed)
            if (due or leapt) and (found := self._check(pose, now)):
                wheels = self._wheels_moved(found.since, now)
                still = pose == ORIGIN and (wheels is None or any(wheels))
                locator.doubt(ZEROS if still else diagnose(found, wheels))
            locator.on_capture(pose, stamp, now)
            self._believed = pose or self._believed

    def refusal(self) -> str | None:
        """Say why the robot must not set off. Once it is released, that is a fault."""
        if not self._setting_off or self.locator.pose is None:
            return None
        if (why := self._start.refusal(self.locator.pose)) is not None:
            self.locator.doubt(why)
        return why

    def notice(self) -> str:
        """Point out a robot that has yet to drive, and is not on its mark."""
        pose = self.locator.pose
        doubtful = pose is not None and not self.has_driven and self.locator.source != "odom"
        return self._start.notice(pose) if pose and doubtful else ""

    def giving_way(self, now: float) -> Standstill | None:
        """Ask when nothing else forbids driving: return the wait for a teammate's head start."""
        if self.locator.pose is None or not self._setting_off or self.locator.source == "odom":
            self._waiting_since = math.inf
            return None
        if (teammate := self._start.gives_way_to(self.locator.pose)) is None:
            return None
        self._waiting_since = min(self._waiting_since, now)
        waiting = now - self._waiting_since < HEAD_START
        return Standstill(Cause.GIVING_WAY, teammate) if waiting else None

    def _check(self, pose: Pose | None, now: float) -> Mismatch | None:
        if pose is None or self._motion is None:
            return None
        self._checked_at = now
        place, heading = np.array([complex(pose.x, pose.y)]), np.array([pose.heading])
        return self._motion.observe(place, heading, now).get(0)

    def _is_backlog(self, stamp: float, now: float) -> bool:
        """Whether a reading was held up by a stall, of the Wi-Fi or of this process."""
        arrived, last_stamp = self._last
        if stamp > last_stamp and STALE_AFTER < now - arrived - (stamp - last_stamp) < math.inf:
            self._backlog_since = min(self._backlog_since, now)
            if now - self._backlog_since < _LONGEST_BACKLOG:
                return True
        self._last, self._backlog_since = (now, stamp), math.inf
        return False

    def _wheels_moved(self, since: float, now: float) -> tuple[float, float] | None:
        readings = [reading for at, reading in self._wheels if at >= since]
        if len(readings) < 2 or now - self._wheels[-1][0] > STALE_AFTER:
            return None
        return readings[0].gap(readings[-1])


def _far(pose: Pose, other: Pose) -> bool:
    distance, turn = pose.gap(other)
    return distance > _NEAR[0] or turn > _NEAR[1]
