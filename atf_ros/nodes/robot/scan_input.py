"""Subscribes a controller to its lidar, if it has one."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

from sensor_msgs.msg import LaserScan

from atf_ros.nodes.messages import qos
from atf_ros.nodes.messages.poses import seconds
from atf_ros.nodes.messages.scans import read_scan, scan_topic
from atf_ros.nodes.robot import wiring
from atf_ros.nodes.robot.node import RobotNode
from atf_ros.robots.lidar.scan import SILENT_AFTER, Scan
from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.supervisor import Cause, Standstill
from atf_ros.scenario.assembly import lidar_mount

#: A scan is matched with a pose that is at most this old, in s.
_OLDEST_POSE = 0.3


class ScanInput:
    """Calls `on_scan` with each scan and the pose from which it was made."""

    def __init__(
        self,
        node: RobotNode,
        base_time: Callable[[], float],
        on_scan: Callable[[Scan, Pose], None],
    ) -> None:
        self._node, self._base_time, self._on_scan = node, base_time, on_scan
        wanted = node.parts.interface.scan
        self._topic = scan_topic(node.scenario, node.robot)
        self._mount = lidar_mount(node.scenario, node.robot)
        self._expected, self._optional = wanted not in ("auto", "none"), wanted == "auto"
        self._poses: deque[tuple[float, Pose]] = deque(maxlen=16)
        self._heard_at, self._stamp = -math.inf, 0.0
        if wanted != "none":
            node.listen(LaserScan, self._topic, self._on_message, qos.NEWEST)
        self._has_said_blind = not self._optional

    def note_pose(self, pose: Pose, now: float) -> None:
        """Remember where the robot is."""
        self._poses.append((now, pose))

    def move_frame(self, change: Pose) -> None:
        """Carry the remembered poses along with a correction."""
        self._poses = deque(((at, change.compose(pose)) for at, pose in self._poses), maxlen=16)

    def look_for_lidar(self, driving: bool) -> None:
        """Expect scans from now on if something offers them, or else say once that none come."""
        if self._expected or not self._optional:
            return
        self._expected = self._node.count_publishers(self._topic) > 0
        if driving and not (self._expected or self._has_said_blind):
            self._has_said_blind = True
            self._node.get_logger().warning(
                f"driving blind: nothing publishes {self._topic}, so {wiring.BLIND}"
            )

    def standstill(self, now: float) -> Standstill | None:
        """Return why the lidar forbids driving, if it does."""
        if not self._expected or 0.0 <= now - self._heard_at <= SILENT_AFTER:
            return None
        if math.isfinite(self._heard_at):
            return Standstill(Cause.NO_SCAN, f"{self._topic}: the lidar has fallen silent")
        return Standstill(Cause.NO_SCAN, f"{self._topic}: {wiring.NO_FIRST_SCAN}")

    def _on_message(self, message: LaserScan) -> None:
        self._node.wake()
        self._expected, stamp, now = True, seconds(message.header.stamp), self._node.now()
        scan = read_scan(message, self._mount)
        # A driver that repeats its last scan has fallen silent too.
        if not scan.is_usable or (stamp and stamp == self._stamp):
            return
        self._stamp = stamp
        if not self._poses or now - self._poses[-1][0] > _OLDEST_POSE:
            self._heard_at = now  # It stands for want of a pose, and that is what it should say.
            return
        # The stamp is that of the first beam, on the base's clock if the two agree.
        half_sweep = 0.5 * abs(message.time_increment) * len(scan.ranges)
        age = self._base_time() - stamp - half_sweep
        if not -_OLDEST_POSE < age < _OLDEST_POSE:
            age = half_sweep if half_sweep < _OLDEST_POSE else 0.0
        self._heard_at = now
        self._on_scan(scan, min(self._poses, key=lambda entry: abs(now - age - entry[0]))[1])
