"""A robot's world pose, from odometry, motion capture, or AMCL on top of odometry."""

from __future__ import annotations

import math
from collections import deque

from atf_ros.robots.models import Vehicle
from atf_ros.robots.pose.frames import Pose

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
    """Follows one robot's `pose`, and raises a `fault` when it cannot be believed.

    Times called `now` are on the robot's own steady clock. A `stamp` is on the source's clock,
    which may be months off, so stamps are only compared with each other.
    """

    def __init__(self, source: str, model: Vehicle, start: Pose, anchor: Pose | None) -> None:
        """Take the odometry frame's pose in the world as `anchor`, if it is known already."""
        self.anchor = anchor
        self.pose: Pose | None = None
        self.updated_at = -math.inf
        self.fault: str | None = None
        #: While false, as when robots are being set out, a jump is no fault.
        self.strict = False
        self.source, self.start, self._model = source, start, model
        self._stamp = 0.0
        self._odometry: deque[tuple[float, Pose]] = deque(maxlen=_ODOMETRY_KEPT)
        self._early_correction: Pose | None = None
        self._fix: tuple[Pose | None, Pose] | None = None  # AMCL's pose, and the odometry then
        self._amcl_disagreed = False

    def trust(self) -> None:
        """Clear the fault, and believe the source's next pose."""
        if self.fault is not None and self.source == "mocap":
            self.pose = None
        if self.fault is not None:
            self._fix = None
        self.fault = None

    def on_odometry(
        self, reading: Pose | None, stamp: float, now: float, restarted: bool = False
    ) -> None:
        """Take a pose in the odometry frame. None is one that is not finite."""
        if reading is None:
            self.doubt("the odometry is not finite")
            return
        if self.anchor is None:
            known = self.start if self.source == "odom" else self._early_correction
            self.anchor = None if known is None else known.compose(reading.inverse())
        if self.anchor is not None:
            pose = self.anchor.compose(reading)
            # Odometry that was frozen jumps to the truth when it recovers.
            recovering = self.fault is not None and not restarted
            if (
                self.pose is not None
                and not recovering
                and (restarted or self._jumped(self.pose, pose, stamp, now, "the odometry"))
            ):
                # The odometry was reset, and the robot is still where it was.
                pose, self.anchor = self.pose, self.pose.compose(reading.inverse())
                self._odometry.clear()
                self._fix = None
            self.pose, self.updated_at, self._stamp = pose, now, stamp
        self._odometry.append((stamp, reading))
        if self.source == "amcl":
            if self._fix is None or not self.strict:
                self._fix = None, reading
            if (driven := reading.gap(self._fix[1])[0]) > AMCL_SILENCE:
                self.doubt(f"drove {driven:.2f} m with no new pose from AMCL: has it stopped?")

    def on_capture(self, pose: Pose | None, stamp: float, now: float) -> None:
        """Take a world pose from motion capture. None is one that is not finite."""
        if pose is None:
            self.doubt("the captured pose is not finite")
            return
        if self.pose is not None:
            self._jumped(self.pose, pose, stamp, now, "the captured pose")
        if self.fault is None:
            self.pose, self.updated_at, self._stamp = pose, now, stamp

    def on_correction(self, pose: Pose | None, stamp: float) -> None:
        """Take AMCL's world pose of the robot as it was at `stamp`."""
        if pose is None:
            self.doubt("AMCL's pose is not finite")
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
                self.doubt(f"AMCL's pose jumped by {distance:.2f} m and {turn:.2f} rad")
        self.pose = corrected

    def doubt(self, why: str, always: bool = False) -> None:
        """Raise a fault, unless there is one, or the robot is halted and so may be carried."""
        if (self.strict or always) and self.fault is None:
            self.fault = why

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
                self.doubt(f"{figures}: is it frozen, or do the wheels spin in place?")
            elif apart > driven and self._amcl_disagreed:
                self.doubt(f"{figures} another way: was its initial pose turned?")
            self._amcl_disagreed = apart > driven
        self._fix = pose, then

    def _jumped(self, before: Pose, after: Pose, stamp: float, now: float, what: str) -> bool:
        # Wi-Fi delivers in bunches, so the stamps may show more time than the arrivals do.
        elapsed = _SPEED_MARGIN * max(now - self.updated_at, min(stamp - self._stamp, 1.0), 1e-3)
        distance, turn = before.gap(after)
        jumped = (
            distance > JUMP[0] + self._model.top_speed * elapsed
            or turn > JUMP[1] + self._model.turn_limit * elapsed
        )
        if jumped:
            self.doubt(f"{what} jumped by {distance:.2f} m and {turn:.2f} rad")
        return jumped
