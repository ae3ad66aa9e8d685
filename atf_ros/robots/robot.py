"""One robot, free of ROS and of any clock: events come in with their time."""

from __future__ import annotations

import math
from typing import NamedTuple

from atf_ros.robots.enable_switch import EnableSwitch
from atf_ros.robots.lidar.scan import Scan
from atf_ros.robots.lidar.scan_input import ScanInput
from atf_ros.robots.models import Vehicle
from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.pose.localisation import Localisation
from atf_ros.robots.pose.motion_check import Mismatch
from atf_ros.robots.settings import SafetySettings
from atf_ros.robots.stop_check import StopCheck
from atf_ros.robots.supervisor import Cause, Standstill, Supervisor, fault
from atf_ros.robots.team_link import TeamLink

#: A base needs no command sooner than this after the last, in s. Motion capture is much faster.
_SHORTEST_PERIOD = 0.035
#: A command is repeated after this share of the base's own time-out, however slow the poses are.
_SHARE_OF_TIMEOUT = 0.3
#: The base's clock is read from the promptest of this many stamps, so that one that comes late
#: does not make a command look old.
_STAMPS_KEPT = 5


class Connections(NamedTuple):
    """What only a robot's host can tell: why each is missing, or None if it is there."""

    clock: Standstill | None = None
    base: Standstill | None = None
    watchdog: Standstill | None = None


class Robot:
    """Keeps what the robot has been told, and decides whether it may move.

    Times called `now` are in s on any steady clock. A `RobotBatch` steps it. The `team` and the
    `lidar` are None for a robot without a safety filter.
    """

    def __init__(
        self,
        name: str,
        supervisor: Supervisor,
        localisation: Localisation,
        lidar: ScanInput | None,
        team: TeamLink | None,
        settings: SafetySettings,
        model: Vehicle,
        switch: EnableSwitch | None = None,
    ) -> None:
        self.name, self.supervisor, self.localisation = name, supervisor, localisation
        self.lidar, self.team, self.settings = lidar, team, settings
        self.switch, self.stop_check = switch, StopCheck(settings, model.noise)
        self.connections = Connections()
        #: u, as x + iy in m.
        self.reference = 0j
        #: Why the agent holds its reference still, if it does. Its thread sets this.
        self.agent_standstill: Standstill | None = None
        #: What the agent lacks to give a reference at all, such as a reading. Its thread sets this.
        self.agent_lacks: Standstill | None = None
        #: Why the user's law has failed, if it has. The agent sets this, and atf go clears it.
        self.law_fault: str | None = None
        self._reference_at = self._steered_at = self._sent_at = -math.inf
        self._repeat_after = _SHARE_OF_TIMEOUT * model.timeout
        self._base_clock: tuple[float, ...] = ()  # its stamps less `now`

    def base_time(self, now: float) -> float:
        """Return the time on the base's own clock, or 0 if that is not known yet."""
        return now + max(self._base_clock) if self._base_clock else 0.0

    def must_send(self, is_new: bool, now: float) -> bool:
        """Whether the command goes out: if it is new, or before the base would time out.

        A halted robot leaves a base that has stopped to others, such as a joystick.
        """
        if self.stop_check.is_confirmed:
            return False
        if is_due := is_new or now - self._sent_at >= self._repeat_after:
            self._sent_at = now
        return is_due

    def on_odometry(self, reading: Pose | None, stamp: float, now: float) -> None:
        """Take a pose in the odometry frame. None is one that is not finite."""
        self._base_clock = (*self._base_clock[1 - _STAMPS_KEPT :], stamp - now)
        self.localisation.on_odometry(reading, stamp, now)
        self._check_stop("odom", reading, now)

    def on_capture(self, pose: Pose | None, tilt: float, stamp: float, now: float) -> None:
        """Take a world pose from motion capture, and how far it leans, in rad."""
        self.localisation.on_capture(pose, tilt, stamp, now)
        self._check_stop("mocap", pose, now)

    def on_correction(self, pose: Pose | None, stamp: float, now: float) -> None:
        """Take AMCL's world pose of the robot as it was at `stamp`."""
        locator = self.localisation.locator
        before = locator.pose
        locator.on_correction(pose, stamp, now)
        if self.lidar is not None and before is not None and locator.pose is not None:
            self.lidar.move_frame(locator.pose.compose(before.inverse()))

    def on_scan(self, scan: Scan, host_time: float, now: float) -> None:
        """Take a scan, and the time by which this computer would stamp one."""
        if self.lidar is not None and self.team is not None:
            clocks = [self.base_time(now), host_time] if self._base_clock else [host_time]
            is_heard = self.team.silences(now) < self.settings.standing_teammate_timeout
            self.lidar.on_scan(scan, clocks, self.team.positions, is_heard, now)

    def notice(self) -> str:
        """Say what the operator should look at, though it stops nothing."""
        of_lidar = "" if self.lidar is None else self.lidar.notice(self.localisation.has_driven)
        return "; ".join(filter(None, (self.localisation.notice(), of_lidar)))

    def on_reference(self, reference: complex, now: float) -> None:
        """Take the agent's u."""
        is_finite = math.isfinite(reference.real + reference.imag)
        self.reference, self._reference_at = (reference, now) if is_finite else (0j, -math.inf)

    def take_pose(self, mismatch: Mismatch | None, now: float) -> Pose | None:
        """Finish with the newest reading, and return the pose if it is one to steer from."""
        localisation, locator = self.localisation, self.localisation.locator
        localisation.accept(mismatch, now)
        shortest = min(_SHORTEST_PERIOD, 0.5 * self.settings.agent_period)
        if locator.pose is None or not locator.updated_at > self._steered_at + shortest:
            return None
        if self.supervisor.has_fault or (localisation.is_untested and localisation.refusal()):
            return None
        self._steered_at = locator.updated_at
        if self.lidar is not None:
            self.lidar.on_pose(locator.pose, locator.stamp, now)
        return locator.pose

    def supervise(self, hazard: Standstill | None, now: float) -> bool:
        """Update the supervisor, given any teammate that is a `hazard`. Return whether to drive."""
        self.supervisor.update(self._standstill(hazard, now))
        if not self._may_fall_silent():
            self.stop_check.reset()
        return self.supervisor.standstill is None

    def _may_fall_silent(self) -> bool:
        """Not with a fault, since a pose that is doubted cannot show that the base has stopped."""
        return self.supervisor.is_halted and self.connections.base is None

    def _check_stop(self, source: str, reading: Pose | None, now: float) -> None:
        if self._may_fall_silent():
            self.stop_check.on_reading(source, reading, now)

    def _standstill(self, hazard: Standstill | None, now: float) -> Standstill | None:
        localisation, locator = self.localisation, self.localisation.locator
        clock, base, watchdog = self.connections
        if localisation.is_untested and (why := localisation.refusal()) is not None:
            return fault(why)
        if clock is not None:
            return clock
        if self.supervisor.has_just_stalled:
            return Standstill(Cause.STALLED)
        if (
            locator.pose is None
            or not 0.0 <= now - locator.updated_at <= self.settings.pose_timeout
        ):
            return Standstill(Cause.NO_POSE, localisation.rejection or "", base)
        if missing := base or watchdog or (self.lidar and self.lidar.standstill(now)):
            return missing
        if (lacking := self.agent_lacks) is not None:
            return lacking
        if not self.supervisor.is_released:
            return None
        if self.switch is not None and (disabled := self.switch.standstill(now)):
            return disabled
        if not 0.0 <= now - self._reference_at <= self.settings.reference_timeout:
            return Standstill(Cause.NO_REFERENCE, self.name)
        return hazard or (
            localisation.wait_for_head_start(now) if localisation.is_untested else None
        )
