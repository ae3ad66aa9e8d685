"""A robot's world pose, from odometry, motion capture, or AMCL on top of odometry."""

from __future__ import annotations

import math
from collections import deque

from atf_ros.robots.models import Vehicle
from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.pose.motion_check import noise_allowance
from atf_ros.robots.supervisor import Supervisor

#: A step is a jump if it is this much, in m and rad, beyond what the robot could have driven.
JUMP = 0.15, 0.6
#: AMCL may correct the pose by this much, in m and rad.
LARGEST_CORRECTION = 0.5, 0.8
#: AMCL speaks after each 0.25 m. It is compared with odometry after the first of these distances,
#: in m, and has failed if it is silent for the second.
AMCL_STRIDE, AMCL_SILENCE = 0.2, 0.6
_SPEED_MARGIN = 1.5
_ODOMETRY_KEPT = 200


class Locator:
    """Follows one robot's `pose`, and tells the supervisor if it jumps.

    Times called `now` are on the robot's own steady clock. A `stamp` is on the source's clock,
    which may be months off, so stamps are only compared with each other.
    """

    def __init__(
        self, source: str, model: Vehicle, start: Pose, anchor: Pose | None, supervisor: Supervisor
    ) -> None:
        """Take the odometry frame's pose in the world as `anchor`, if it is known already."""
        self.source, self.anchor = source, anchor
        self._model, self._supervisor = model, supervisor
        self.pose: Pose | None = None
        self.updated_at = -math.inf
        #: The start mark, until motion capture shows the robot elsewhere, believed or not.
        self.last_seen = start
        self._stamp = 0.0
        self._least_jump = JUMP[0] + float(noise_allowance(model.noise))
        self._odometry: deque[tuple[float, Pose]] = deque(maxlen=_ODOMETRY_KEPT)
        self._early_correction: Pose | None = None
        self._fix: tuple[Pose | None, Pose] | None = None  # AMCL's pose, and the odometry then
        self._amcl_disagreed = False

    def reset(self) -> None:
        """Believe the source's next pose."""
        self._fix = None
        if self.source == "mocap":
            self.pose = None

    def on_odometry(self, reading: Pose, stamp: float, now: float, restarted: bool = False) -> None:
        """Take a pose in the odometry frame."""
        if self.anchor is None:
            known = self.last_seen if self.source == "odom" else self._early_correction
            self.anchor = None if known is None else known.compose(reading.inverse())
        if self.anchor is not None:
            pose, before = self.anchor.compose(reading), self.pose
            # Odometry that was frozen jumps to the truth when it recovers from its fault.
            if before is not None and (
                restarted
                or (not self._supervisor.has_fault and self._jumped(before, pose, stamp, now))
            ):
                # The odometry was reset, and the robot is still where it was.
                pose, self.anchor = before, before.compose(reading.inverse())
                self._odometry.clear()
                self._fix = None
            self.pose, self.updated_at, self._stamp = pose, now, stamp
        if self.source == "amcl":
            self._odometry.append((stamp, reading))
            if self._fix is None or not self._supervisor.is_released:
                self._fix = None, reading
            if (driven := reading.gap(self._fix[1])[0]) > AMCL_SILENCE:
                self._supervisor.doubt(
                    f"drove {driven:.2f} m with no new pose from AMCL: has it stopped?"
                )

    def on_capture(self, pose: Pose, stamp: float, now: float) -> None:
        """Take a world pose from motion capture."""
        self.last_seen = pose
        if self.pose is not None:
            self._jumped(self.pose, pose, stamp, now)
        if not self._supervisor.has_fault:
            self.pose, self.updated_at, self._stamp = pose, now, stamp

    def on_correction(self, pose: Pose | None, stamp: float) -> None:
        """Take AMCL's world pose of the robot as it was at `stamp`."""
        if pose is None:
            self._supervisor.doubt("AMCL's pose is not finite")
            return
        if not self._odometry:
            self._early_correction = pose
            return
        _, then = min(reversed(self._odometry), key=lambda entry: abs(entry[0] - stamp))
        if abs(self._odometry[-1][0] - stamp) > 3600.0:
            then = self._odometry[-1][1]  # AMCL is on another clock
        self._compare_with_odometry(pose, then)
        self.anchor = pose.compose(then.inverse())
        corrected = self.anchor.compose(self._odometry[-1][1])
        if self.pose is not None:
            distance, turn = self.pose.gap(corrected)
            if distance > LARGEST_CORRECTION[0] or turn > LARGEST_CORRECTION[1]:
                self._supervisor.doubt(f"AMCL's pose jumped by {distance:.2f} m and {turn:.2f} rad")
        self.pose = corrected

    def _compare_with_odometry(self, pose: Pose, then: Pose) -> None:
        """Doubt an AMCL that repeats itself, or twice running moves another way than the wheels."""
        if self._fix is not None and self._fix[0] is not None:
            by_amcl = self._fix[0].inverse().compose(pose)
            by_wheels = self._fix[1].inverse().compose(then)
            if (driven := math.hypot(*by_wheels[:2])) < AMCL_STRIDE:
                return
            moved, apart = math.hypot(*by_amcl[:2]), by_amcl.gap(by_wheels)[0]
            figures = f"drove {driven:.2f} m, and AMCL's pose moved {moved:.2f} m"
            if moved < 0.2 * driven:
                self._supervisor.doubt(f"{figures}: is it frozen, or do the wheels spin in place?")
            elif apart > driven and self._amcl_disagreed:
                self._supervisor.doubt(f"{figures} another way: was its initial pose turned?")
            self._amcl_disagreed = apart > driven
        self._fix = pose, then

    def _jumped(self, before: Pose, after: Pose, stamp: float, now: float) -> bool:
        distance, turn = before.gap(after)
        if distance <= self._least_jump and turn <= JUMP[1]:
            return False
        # Wi-Fi delivers in bunches, so the stamps may show more time than the arrivals do.
        elapsed = _SPEED_MARGIN * max(now - self.updated_at, min(stamp - self._stamp, 1.0), 1e-3)
        jumped = (
            distance > self._least_jump + self._model.top_speed * elapsed
            or turn > JUMP[1] + self._model.turn_limit * elapsed
        )
        if jumped:
            what = "the captured pose" if self.source == "mocap" else "the odometry"
            self._supervisor.doubt(f"{what} jumped by {distance:.2f} m and {turn:.2f} rad")
        return jumped
