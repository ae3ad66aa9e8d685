"""A robot's controller node: messages become the robot's events, and its outputs messages."""

from __future__ import annotations

import time
from collections.abc import Sequence
from functools import partial
from operator import gt

from geometry_msgs.msg import PointStamped, PoseStamped
from std_msgs.msg import Bool

from atf_ros.nodes.hosting.node import Host
from atf_ros.nodes.messages import qos, reports, topics
from atf_ros.nodes.messages.packed import Packer
from atf_ros.nodes.robot.battery_input import BatteryInput
from atf_ros.nodes.robot.drive_output import DriveOutput
from atf_ros.nodes.robot.enable_input import EnableInput
from atf_ros.nodes.robot.node import RobotNode
from atf_ros.nodes.robot.orders import Orders
from atf_ros.nodes.robot.parts import RobotParts
from atf_ros.nodes.robot.pose_input import PoseInput
from atf_ros.nodes.robot.scan_input import ScanTopic
from atf_ros.nodes.robot.team_topics import TeamTopics
from atf_ros.robots.navigation.search import warm_up
from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.robot import Connections
from atf_ros.robots.supervisor import Cause, Standstill, state_and_reason
from atf_ros.robots.team_link import Message

#: The monitor is told of a pose once it has changed by this much, in m or in rad.
_REPORTED_STEP = 0.05, 0.25
#: On a slow computer, a search for a route is cut short after this long, in s, between commands.
_SEARCH_TIME = 0.004


class ControllerNode(RobotNode):
    """Steps the robot at each pose, and by a timer, so that it also acts on what does not come."""

    def __init__(self, host: Host, parts: RobotParts) -> None:
        super().__init__("atf_controller", host, parts)
        self._batch = parts.batch
        self.follow_changes()
        self._input = PoseInput(self, self._step)
        self._output = DriveOutput(self)
        self._scans = None if self.robot.lidar is None else ScanTopic(self, self.robot.lidar)
        self._team = TeamTopics(self)
        self._battery = BatteryInput(self)
        switch = self.robot.switch
        self._enable = None if switch is None else EnableInput(self, switch, self._step)
        self._looks = 0
        self._reported_pose: Pose | None = None
        self._was_released: bool | None = None

        self._poses = self.outlet(PoseStamped, topics.POSE, qos.RELIABLE)
        self._packer = Packer(topics.WORLD_FRAME)
        self._releases = self.create_publisher(Bool, topics.RELEASED, qos.LATCHED)
        self.orders = Orders(self, partial(self._batch.on_order, 0), self._review)
        self._publish_release()
        self.listen(PointStamped, topics.REFERENCE, self._on_reference, qos.NEWEST)
        self.every(parts.watch_period, self._watch, steady=True)
        if self.robot.team is not None:
            warm_up()

    def close(self) -> None:
        self._output.stop_for_good()

    def _review(self) -> Standstill | None:
        self._step()
        return self._standstill()

    def _on_reference(self, message: PointStamped) -> None:
        self.robot.on_reference(complex(message.point.x, message.point.y), self.now())

    def _step(self) -> None:
        batch, now = self._batch, self.now()
        problems = self.clock_trouble(), self._output.problem, self.parts.watchdog.standstill()
        self.robot.connections = Connections(*problems)
        self._team.deliver(now)
        (pose,) = batch.observe(now)
        speeds, (is_new,), messages = batch.act(now)
        if is_new:
            self._output.send(*speeds[:, 0].tolist())
        self._publish(messages)
        self._publish_release()
        if pose is not None:
            self._poses.publish(self._packer.pose(self.stamp(), *pose))
            until = time.monotonic() + _SEARCH_TIME
            self._publish(batch.plan(now, lambda: time.monotonic() < until))

    def _publish(self, messages: Sequence[Message]) -> None:
        for message in messages:
            self._team.publish(message)

    def _publish_release(self) -> None:
        if (is_released := self.robot.supervisor.is_released) != self._was_released:
            self._was_released = is_released
            self._releases.publish(Bool(data=is_released))

    def _watch(self) -> None:
        self.wake()
        self._output.beat()
        self._looks += 1
        looking = self._looks % (self.parts.looks_a_report * self.parts.reports_a_look) == 0
        if looking or self._output.problem is not None:
            self._output.look_for_base()
        self._step()
        self._team.follow_silent_teammates()
        self._input.look_after_amcl()
        if self._looks % self.parts.looks_a_report == 0:
            if self._scans is not None:
                self._scans.look_for_lidar()
            if self._enable is not None:
                self._enable.look()
            report = self._report()
            if report.notice:
                self.complain("notice", report.notice)
            details = self._coarse_pose(), report.constrained, report.notice, report.hindrance
            self.send_report(report, details)

    def _standstill(self) -> Standstill | None:
        """Return the supervisor's, with what only the ROS graph can tell of its cause."""
        standstill = self.standstill()
        if standstill is not None and standstill.cause is Cause.NO_POSE:
            return standstill._replace(detail=self._input.why_missing(standstill.detail))
        return standstill.on_topic(self._scans.topic) if standstill and self._scans else standstill

    def _coarse_pose(self) -> Pose | None:
        """Return the pose, held still against noise."""
        pose, former = self.robot.localisation.locator.pose, self._reported_pose
        if pose is None or former is None or any(map(gt, pose.gap(former), _REPORTED_STEP)):
            self._reported_pose = pose
        return self._reported_pose

    def _report(self) -> reports.ControllerReport:
        standstill, controllers = self._standstill(), self._batch.controllers
        locator = self.robot.localisation.locator
        return reports.ControllerReport(
            *self.sender,
            *state_and_reason(standstill),
            pose=None if locator.pose is None else [round(part, 6) for part in locator.pose],
            pose_age=round(self.now() - locator.updated_at, 3),
            constrained=standstill is None and bool(controllers.constrained[0]),
            saturated=standstill is None and bool(controllers.steering.saturated[0]),
            notice=self.robot.notice(),
            hindrance=self._batch.hindrances(self.scenario.names).get(0, ""),
            battery=self._battery.charge(),
        )
