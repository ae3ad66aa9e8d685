"""Pairs AMCL's poses with the odometry of their instants, and checks one against the other."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.settings import SafetySettings
from atf_ros.robots.supervisor import Supervisor

#: Nav2's AMCL updates at the first scan after the odometry has moved 0.25 m along either axis, or
#: turned 0.2 rad. It has stopped if it is silent for this much, in m: a second more at top speed.
_SILENCE = 0.57
#: It is compared with the odometry over at least this distance, in m.
_STRIDE = 0.2
#: A stamp this far outside the odometry that is kept, in s, is stale or on another clock.
_STAMP_SLACK = 0.5
#: A pose that has overtaken its odometry waits for that for at most this long, in s.
_ODOMETRY_WAIT = 0.15
_ODOMETRY_KEPT = 200


class Fix(NamedTuple):
    """The odometry that went with AMCL's pose of this stamp."""

    stamp: float
    odometry: Pose


class Amcl:
    """Works out the odometry frame's pose in the world.

    AMCL latches its last pose, since when the robot may have driven 0.35 m. So the first pose is
    paired with the `fix` that an earlier process left, if that is its own. Otherwise a newer one is
    waited for, for a while.
    """

    def __init__(
        self, supervisor: Supervisor, settings: SafetySettings, fix: Fix | None = None
    ) -> None:
        self._supervisor, self._wait = supervisor, settings.fresh_pose_wait
        self.fix = fix
        self._odometry: deque[tuple[float, Pose]] = deque(maxlen=_ODOMETRY_KEPT)
        self._pending: tuple[Pose, float, float] | None = None  # with its stamp, and when it came
        self._first_stamp: float | None = None
        #: Whether the only pose so far may be stale, so that AMCL should be asked for a new one.
        self.is_stale = False
        self._heard_at: Pose | None = None  # the odometry at its last pose
        self._compared: tuple[Pose, Pose] | None = None  # its pose, and the odometry then
        self._agreed: bool | None = None  # at the last comparison
        self._has_agreed = False

    @property
    def odometry(self) -> Pose:
        """The newest reading."""
        return self._odometry[-1][1]

    def reset(self) -> None:
        """Compare afresh, from here."""
        self._heard_at = self._compared = None

    def forget_odometry(self) -> None:
        """Note that the odometry has started again in another frame."""
        self._odometry.clear()
        self.reset()

    def on_odometry(self, reading: Pose, stamp: float) -> None:
        """Take a pose in the odometry frame."""
        self._odometry.append((stamp, reading))
        if self._heard_at is None or not self._supervisor.is_released:
            self._heard_at, self._compared = reading, None
        if max(abs(reading.x - self._heard_at.x), abs(reading.y - self._heard_at.y)) > _SILENCE:
            driven = reading.gap(self._heard_at)[0]
            self._supervisor.doubt(
                f"drove {driven:.2f} m with no new pose from AMCL: has it stopped?"
            )

    def on_pose(self, pose: Pose, stamp: float, now: float) -> None:
        """Take AMCL's world pose of the robot as it was at `stamp`."""
        self._pending = pose, stamp, now
        self._first_stamp = stamp if self._first_stamp is None else self._first_stamp

    def new_anchor(self, has_anchor: bool, now: float) -> Pose | None:
        """Return the odometry frame's world pose, if a pose has come that can be paired."""
        if self._pending is None or not self._odometry:
            return None
        (pose, stamp, came_at), then = self._pending, self.odometry
        if 0.0 < stamp - self._odometry[-1][0] < _STAMP_SLACK and now - came_at < _ODOMETRY_WAIT:
            return None
        if self._odometry[0][0] - _STAMP_SLACK < stamp < self._odometry[-1][0] + _STAMP_SLACK:
            then = min(reversed(self._odometry), key=lambda entry: abs(entry[0] - stamp))[1]
            self.is_stale = False
        elif (
            self.fix is not None
            and self.fix.stamp == stamp
            and self.fix.odometry.gap(then)[0] < _SILENCE
        ):
            then = self.fix.odometry
        else:
            self.is_stale = stamp == self._first_stamp and not has_anchor
            if self.is_stale and now - came_at < self._wait:
                return None
        self._pending, self._heard_at = None, then
        self.fix = None if self.is_stale else Fix(stamp, then)
        self._compare(pose, then)
        return pose.compose(then.inverse())

    def _compare(self, pose: Pose, then: Pose) -> None:
        """Doubt an AMCL that repeats itself, or twice running moves another way than the wheels."""
        if self._compared is not None:
            by_amcl = self._compared[0].inverse().compose(pose)
            by_wheels = self._compared[1].inverse().compose(then)
            if (driven := math.hypot(*by_wheels[:2])) < _STRIDE:
                return
            moved, agrees = math.hypot(*by_amcl[:2]), by_amcl.gap(by_wheels)[0] <= driven
            figures = f"drove {driven:.2f} m, and AMCL's pose moved {moved:.2f} m"
            if moved < 0.2 * driven:
                self._supervisor.doubt(f"{figures}: is it frozen, or do the wheels spin in place?")
            elif not agrees and self._agreed is False:
                why = "has AMCL lost its way" if self._has_agreed else "was its initial pose turned"
                self._supervisor.doubt(f"{figures} another way: {why}, or was the robot carried?")
            self._agreed, self._has_agreed = agrees, self._has_agreed or agrees
        self._compared = None if self.is_stale else (pose, then)
