"""Subscribes a controller to its pose source."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from std_srvs.srv import Empty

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
            service = f"{self._topic.rpartition('/')[0]}/request_nomotion_update"
            self._updates = node.create_client(Empty, service)
        self._has_asked = False

    def look_after_amcl(self) -> None:
        """Ask AMCL for a new pose if the robot wants one, and keep its fix for a later process."""
        if (amcl := self._robot.localisation.locator.amcl) is None:
            return
        if amcl.is_stale and not self._has_asked and self._updates.service_is_ready():
            self._has_asked = True
            self._updates.call_async(Empty.Request())
        if amcl.fix is not None:
            self._keep(partial(self._node.parts.keep_fix, amcl.fix))

    def why_missing(self, rejection: str) -> str:
        """Name the topic that is awaited, and why it was rejected or else the likely cause."""
        robot, source = self._robot, self._interface.source
        if rejection:
            return f"{self._topic}: {rejection}"
        locator = robot.localisation.locator
        if (
            locator.amcl is not None
            and locator.anchor is None
            and robot.base_time(self._node.now())
        ):
            stale = "its last pose is old, so a new one is awaited"
            return f"{self._topic}: {stale if locator.amcl.is_stale else wiring.NO_INITIAL_POSE}"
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
            self._keep(partial(self._node.parts.keep_anchor, anchor, reading))
        self._step()

    def _keep(self, save: Callable[[], None]) -> None:
        try:
            save()
        except OSError as error:
            self._node.complain("anchor", f"a later run cannot resume from this one: {error}")

    def _on_capture(self, message: PoseStamped) -> None:
        self._node.wake()
        pose = read_pose(message.pose, self._interface.up)
        tilt = 0.0 if pose is None else read_tilt(message.pose, self._interface.up)
        self._robot.on_capture(pose, tilt, seconds(message.header.stamp), self._node.now())
        self._step()

    def _on_correction(self, message: PoseWithCovarianceStamped) -> None:
        self._robot.on_correction(
            read_pose(message.pose.pose), seconds(message.header.stamp), self._node.now()
        )
        self._step()
