"""Subscribes a controller to its pose source."""

from __future__ import annotations

from collections.abc import Callable

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from atf_ros.nodes.messages import qos
from atf_ros.nodes.messages.poses import read_pose, read_tilt, seconds
from atf_ros.nodes.robot import wiring
from atf_ros.nodes.robot.node import RobotNode


class PoseInput:
    """Gives the robot each reading, and then calls `step`."""

    def __init__(self, node: RobotNode, step: Callable[[], None]) -> None:
        self._node, self._robot, self._step = node, node.robot, step
        self._interface = interface = node.parts.interface
        self._topic, self._odom = wiring.pose_topics(node.robot.name, interface)
        if interface.source == "mocap":
            node.listen(PoseStamped, self._topic, node.parts.gate(self._on_capture), qos.NEWEST)
        node.listen(Odometry, self._odom, node.parts.gate(self._on_odometry), qos.NEWEST)
        if interface.source == "amcl":
            # AMCL is silent at rest, so only its latched message tells where the robot is.
            node.listen(PoseWithCovarianceStamped, self._topic, self._on_correction, qos.LATCHED)

    def why_missing(self, rejection: str) -> str:
        """Name the topic that is awaited, and why it was rejected or else the likely cause."""
        robot, source = self._robot, self._interface.source
        if rejection:
            return f"{self._topic}: {rejection}"
        has_odometry = robot.base_time(self._node.now())
        if source == "amcl" and robot.localisation.locator.anchor is None and has_odometry:
            return f"{self._topic}: {wiring.NO_INITIAL_POSE}"
        topic, kind = (
            (self._topic, "PoseStamped") if source == "mocap" else (self._odom, "Odometry")
        )
        return f"{topic}: {wiring.why_no_pose(self._node, robot.name, topic, kind)}"

    def _on_odometry(self, message: Odometry) -> None:
        self._node.wake()
        reading = read_pose(message.pose.pose)
        self._robot.on_odometry(reading, seconds(message.header.stamp), self._node.now())
        if self._interface.source == "mocap":
            return
        # Before the step, since it may refuse to resume.
        anchor = self._robot.localisation.locator.anchor
        if reading is not None and anchor is not None:
            try:
                self._node.parts.keep_anchor(anchor, reading)
            except OSError as error:
                self._node.complain("anchor", f"--resume will not work after this run: {error}")
        self._step()

    def _on_capture(self, message: PoseStamped) -> None:
        self._node.wake()
        pose = read_pose(message.pose, self._interface.up)
        tilt = 0.0 if pose is None else read_tilt(message.pose, self._interface.up)
        self._robot.on_capture(pose, tilt, seconds(message.header.stamp), self._node.now())
        self._step()

    def _on_correction(self, message: PoseWithCovarianceStamped) -> None:
        self._robot.on_correction(read_pose(message.pose.pose), seconds(message.header.stamp))
        self._step()
