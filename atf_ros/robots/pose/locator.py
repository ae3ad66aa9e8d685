"""A robot's world pose, from odometry, motion capture, or AMCL on top of odometry."""

from __future__ import annotations

import math

from atf_ros.robots.models import Vehicle
from atf_ros.robots.pose.amcl import Amcl
from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.pose.motion_check import noise_allowance
from atf_ros.robots.supervisor import Supervisor

#: A step is a jump if it is this much, in m and rad, beyond what the robot could have driven.
JUMP = 0.15, 0.6
_SPEED_MARGIN = 1.5
#: AMCL may correct the pose by this much, in m and rad.
_LARGEST_CORRECTION = 0.5, 0.8


class Locator:
    """Follows one robot's `pose`, and tells the supervisor if it jumps.

    Times called `now` are on the robot's own steady clock. A `stamp` is on the source's clock,
    which may be months off, so stamps are only compared with each other.
    """

    def __init__(
        self,
        source: str,
        model: Vehicle,
        start: Pose,
        anchor: Pose | None,
        supervisor: Supervisor,
        amcl: Amcl | None = None,
    ) -> None:
        """Take the odometry frame's pose in the world as `anchor`, if it is known already."""
        self.source, self.anchor = source, anchor
        self._model, self._supervisor = model, supervisor
        self.pose: Pose | None = None
        self.updated_at = -math.inf
        #: The start mark, until motion capture shows the robot elsewhere, believed or not.
        self.last_seen = start
        self.stamp = 0.0
        self._least_jump = JUMP[0] + float(noise_allowance(model.noise))
        self.amcl = amcl

    def reset(self) -> None:
        """Believe the source's next pose."""
        if self.amcl is not None:
            self.amcl.reset()
        if self.source == "mocap":
            self.pose = None

    def on_odometry(self, reading: Pose, stamp: float, now: float, restarted: bool = False) -> None:
        """Take a pose in the odometry frame."""
        if self.anchor is None and self.amcl is None:
            self.anchor = self.last_seen.compose(reading.inverse())
        if self.anchor is not None:
            pose, before = self.anchor.compose(reading), self.pose
            # Odometry that was frozen jumps to the truth when it recovers from its fault.
            if before is not None and (
                restarted
                or (not self._supervisor.has_fault and self._jumped(before, pose, stamp, now))
            ):
                # The odometry was reset, and the robot is still where it was.
                pose, self.anchor = before, before.compose(reading.inverse())
                if self.amcl is not None:
                    self.amcl.forget_odometry()
            self.pose, self.updated_at, self.stamp = pose, now, stamp
        if self.amcl is not None:
            self.amcl.on_odometry(reading, stamp)
            self._correct(self.amcl, now)

    def on_capture(self, pose: Pose, stamp: float, now: float) -> None:
        """Take a world pose from motion capture."""
        self.last_seen = pose
        if self.pose is not None:
            self._jumped(self.pose, pose, stamp, now)
        if not self._supervisor.has_fault:
            self.pose, self.updated_at, self.stamp = pose, now, stamp

    def on_correction(self, pose: Pose | None, stamp: float, now: float) -> None:
        """Take AMCL's world pose of the robot as it was at `stamp`."""
        if pose is None:
            self._supervisor.doubt("AMCL's pose is not finite")
        elif self.amcl is not None:
            self.amcl.on_pose(pose, stamp, now)
            self._correct(self.amcl, now)

    def _correct(self, amcl: Amcl, now: float) -> None:
        if (anchor := amcl.new_anchor(self.anchor is not None, now)) is None:
            return
        self.anchor, corrected = anchor, anchor.compose(amcl.odometry)
        if self.pose is not None:
            distance, turn = self.pose.gap(corrected)
            if distance > _LARGEST_CORRECTION[0] or turn > _LARGEST_CORRECTION[1]:
                self._supervisor.doubt(f"AMCL's pose jumped by {distance:.2f} m and {turn:.2f} rad")
        self.pose = corrected

    def _jumped(self, before: Pose, after: Pose, stamp: float, now: float) -> bool:
        distance, turn = before.gap(after)
        if distance <= self._least_jump and turn <= JUMP[1]:
            return False
        # Wi-Fi delivers in bunches, so the stamps may show more time than the arrivals do.
        elapsed = _SPEED_MARGIN * max(now - self.updated_at, min(stamp - self.stamp, 1.0), 1e-3)
        jumped = (
            distance > self._least_jump + self._model.top_speed * elapsed
            or turn > JUMP[1] + self._model.turn_limit * elapsed
        )
        if jumped:
            what = "the captured pose" if self.source == "mocap" else "the odometry"
            self._supervisor.doubt(f"{what} jumped by {distance:.2f} m and {turn:.2f} rad")
        return jumped
