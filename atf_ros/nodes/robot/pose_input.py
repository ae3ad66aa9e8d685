"""Subscribes a controller to its pose source."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from atf_ros.nodes.messages import qos
from atf_ros.nodes.messages.poses import read_pose, read_tilt, seconds, start_pose
from atf_ros.nodes.robot import wiring
from atf_ros.nodes.robot.node import RobotNode
from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.pose.localisation import Localisation
from atf_ros.robots.pose.locator import Locator
from atf_ros.robots.pose.start_check import StartCheck
from atf_ros.scenario.assembly import fleet_of


class PoseInput:
    """Feeds a `guard` and its `locator`, and calls `on_update` after each reading."""

    def __init__(self, node: RobotNode, on_update: Callable[[], None]) -> None:
        scenario, name, parts = node.scenario, node.robot_name, node.parts
        self._node, self._on_update = node, on_update
        self._interface = interface = parts.interface
        model, start = fleet_of(scenario)[node.robot], start_pose(scenario, node.robot)
        self.locator = Locator(interface.source, model, start, parts.anchor)
        checked = fleet_of(scenario).select(np.array([node.robot])) if parts.checks_motion else None
        marks = StartCheck(scenario.names, scenario.start, scenario.workspace.arena, node.robot)
        self.guard = Localisation(self.locator, checked, marks)
        #: Is told how AMCL has moved the world frame under the robot.
        self.on_shift: Callable[[Pose], None] = lambda change: None
        self._base_clock: tuple[float, float] | None = None  # its last stamp, and when that came

        self._topic, self._odom = wiring.pose_topics(name, interface)
        if interface.source == "mocap":
            node.listen(PoseStamped, self._topic, self._on_capture, qos.NEWEST)
        node.listen(Odometry, self._odom, parts.gate(self._on_odometry), qos.NEWEST)
        if interface.source == "amcl":
            # AMCL is silent at rest, so only its latched message tells where the robot is.
            node.listen(PoseWithCovarianceStamped, self._topic, self._on_correction, qos.LATCHED)

    def base_time(self) -> Time:
        """Return the time on the base's clock, or zero, which bases read as now."""
        if self._base_clock is None:
            return Time()
        stamp, arrived = self._base_clock
        whole, part = divmod(stamp + self._node.now() - arrived, 1.0)
        return Time(sec=int(whole), nanosec=int(part * 1e9))

    def why_missing(self) -> str:
        """Name the topic that is awaited, and the likely cause."""
        node, source = self._node, self._interface.source
        if self.guard.rejection is not None:
            return f"{self._topic}: {self.guard.rejection}"
        if source == "amcl" and self.locator.anchor is None and self._base_clock is not None:
            return f"{self._topic}: {wiring.NO_INITIAL_POSE}"
        topic, kind = (
            (self._topic, "PoseStamped") if source == "mocap" else (self._odom, "Odometry")
        )
        return f"{topic}: {wiring.why_no_pose(node, node.robot_name, topic, kind)}"

    def _on_odometry(self, message: Odometry) -> None:
        self._node.wake()
        reading, stamp = read_pose(message.pose.pose), seconds(message.header.stamp)
        now = self._node.now()
        self._base_clock = stamp, now
        self.guard.on_odometry(reading, stamp, now)
        if self._interface.source == "mocap":
            return
        if reading is not None and self.locator.anchor is not None:
            try:
                self._node.parts.keep_anchor(self.locator.anchor, reading)
            except OSError as error:
                self._node.complain("anchor", f"--resume will not work after this run: {error}")
        self._on_update()

    def _on_capture(self, message: PoseStamped) -> None:
        self._node.wake()
        pose = read_pose(message.pose, self._interface.up)
        tilt = 0.0 if pose is None else read_tilt(message.pose, self._interface.up)
        self.guard.on_capture(pose, tilt, seconds(message.header.stamp), self._node.now())
        self._on_update()

    def _on_correction(self, message: PoseWithCovarianceStamped) -> None:
        before = self.locator.pose
        self.locator.on_correction(read_pose(message.pose.pose), seconds(message.header.stamp))
        if before is not None and self.locator.pose is not None:
            self.on_shift(self.locator.pose.compose(before.inverse()))
        self._on_update()
