"""A robot's controller: turns the agent's reference into cmd_vel, and stops when in doubt."""

from __future__ import annotations

import math
import time
from collections import deque
from operator import gt

import numpy as np
from geometry_msgs.msg import PointStamped, PoseStamped
from std_msgs.msg import Bool, String

from atf_ros.nodes.hosting.node import Host
from atf_ros.nodes.messages import qos, reports, topics
from atf_ros.nodes.messages.packed import Packer
from atf_ros.nodes.robot.drive_output import DriveOutput
from atf_ros.nodes.robot.node import RobotNode
from atf_ros.nodes.robot.parts import RobotParts
from atf_ros.nodes.robot.pose_input import PoseInput
from atf_ros.nodes.robot.room_watch import RoomWatch
from atf_ros.nodes.robot.team_link import TeamLink
from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.supervisor import FAULT, Cause, Standstill, accident, state_and_reason
from atf_ros.robots.team.teammates import Teammates
from atf_ros.scenario.assembly import make_controllers

#: The watchdog stops the base in a stall of this process of this long, in s. After one of this
#: long an atf stop may have been missed, so the robot waits for atf go.
_STALL, _LONG_STALL = 0.35, 1.0
#: A pose is news to the monitor once it has changed by this much, in m or in rad.
_REPORTED_STEP = 0.05, 0.25
_ZEROS = 0.0, 0.0, 0.0


class ControllerNode(RobotNode):
    """Commands the base at each new pose. A timer sends zeros while anything is amiss."""

    def __init__(self, host: Host, parts: RobotParts) -> None:
        super().__init__("atf_controller", host, parts)
        self._controller = make_controllers(self.scenario, np.array([self.robot]))
        self._input = PoseInput(self, self._on_pose)
        self._locator, self._guard = self._input.locator, self._input.guard
        self._output = DriveOutput(self, self._input.base_time, self._guard.commanded)
        self._reference = np.zeros((1, 2))
        self._reference_at = self._acted_at = self._waking_until = -math.inf
        self._shortest_period = min(parts.shortest_period, self.period / 2)
        self._obeyed: deque[str] = deque(maxlen=32)
        self._looks = 0
        self._teammates: Teammates | None = None
        self._team: TeamLink | None = None
        self._reported_pose: Pose | None = None

        self._poses = self.outlet(PoseStamped, topics.POSE, qos.RELIABLE)
        self._packer = Packer(topics.WORLD_FRAME)
        self._releases = self.create_publisher(Bool, topics.RELEASED, qos.LATCHED)
        self._answers = self.create_publisher(String, topics.ANSWER, qos.RELIABLE)
        self._faults = self.create_publisher(String, topics.FAULTS, qos.RELIABLE)
        self._release(parts.released)
        if self.sim_clock is not None:
            self.sim_clock.on_jump = self._locator.doubt
        self.listen(PointStamped, topics.REFERENCE, self._on_reference, qos.NEWEST)
        self.listen(String, topics.COMMAND, self._on_order, qos.RELIABLE)
        self._room = None
        if (safety := self._controller.filter) is not None:
            self._team = TeamLink(self, safety)
            self._teammates = self._team.teammates
            self.listen(String, topics.FAULTS, self._on_fault, qos.FROM_EVERYONE)
            self._room = RoomWatch(self, safety, self._input, self._teammates.positions)
        self._looks_per_report = round(parts.report_period / parts.watch_period)
        self.every(parts.watch_period, self._watch, steady=True)
        if not self._released:
            self.get_logger().info("waiting for atf go")

    def close(self) -> None:
        self._output.stop_for_good()

    def wake(self) -> None:
        if (stall := self.parts.watchdog.stalled_for()) > _STALL:
            self._guard.commanded(0.0, 0.0, 0.0, self.now() - stall + _STALL)
            self._waking_until = time.monotonic() + _STALL
            if stall > _LONG_STALL:
                self._locator.doubt(f"this process was suspended or stalled for {stall:.1f} s")

    def _on_fault(self, message: String) -> None:
        report, names = reports.decode(message.data, reports.Report), self.scenario.names
        ours = report is not None and report.swarm == self.parts.group and report.robot in names
        if report and ours and self._teammates and report.robot != self.robot_name:
            self._teammates.faulted.add(names.index(report.robot))

    def _on_reference(self, message: PointStamped) -> None:
        x, y = message.point.x, message.point.y
        self._reference[0] = x, y
        self._reference_at = self.now() if math.isfinite(x + y) else -math.inf

    def _on_order(self, message: String) -> None:
        order = reports.decode(message.data, reports.Order)
        if order is None or (order.robots is not None and self.robot_name not in order.robots):
            return
        self.wake()
        if order.action == "go" and time.monotonic() < self._waking_until:
            return  # It may be old. If it is not, it will be sent again.
        if order.id not in self._obeyed:
            self._obeyed.append(order.id)
            self._release(order.action == "go")
            self.get_logger().info("released" if self._released else "halted by atf stop")
        state = state_and_reason(self._standstill(self.now()) or self.parts.agent_holds)
        names, notice = list(self.scenario.names), self._guard.notice()
        answer = reports.Answer(*self.sender, *state, order.id, names, notice)
        self._answers.publish(String(data=reports.encode(answer)))

    def _release(self, released: bool) -> None:
        self._released = self._locator.strict = released
        if released:
            self._guard.release()
        else:
            self._output.send()
        self._releases.publish(Bool(data=released))

    def _on_pose(self) -> None:
        pose, now = self._locator.pose, self.now()
        if self._locator.fault is not None or self._guard.refusal():
            self._output.send()
            return
        if pose is None or self._locator.updated_at - self._acted_at <= self._shortest_period:
            return
        self._acted_at = self._locator.updated_at
        if notice := self._guard.notice():
            self.complain("notice", notice)
        driving = self._standstill(now) is None
        forward, turn, left = self._steer(pose, now) if driving else _ZEROS
        self._output.send(forward, turn, left)
        if self._team is not None:
            self._team.tell(pose, bool(forward or left), now)
        self._poses.publish(self._packer.pose(self.stamp(), *pose))
        if self._room is not None:
            self._room.after_command(pose, now, driving)

    def _steer(self, pose: Pose, now: float) -> tuple[float, float, float]:
        """Return forward, turn and left."""
        team = self._teammates
        command = self._controller.command(
            np.array([pose[:2]]),
            np.array(pose[2:]),
            self._reference,
            None if team is None else team.positions,
        )
        left = 0.0 if command.left is None else command.left.item()
        speeds = command.forward.item(), command.turn.item(), left
        if team is not None:
            was_standing, team.standing = team.standing, not any(speeds)
            # Setting off takes newer word of the teammates than standing did.
            if was_standing and any(speeds) and self._because_of_teammates(pose, now):
                return _ZEROS
        return speeds

    def _standstill(self, now: float) -> Standstill | None:
        """Return what forbids driving now, if anything does."""
        locator, stale_after = self._locator, self.parts.stale_after
        if (fault := locator.fault or self._guard.refusal()) is not None:
            return accident(fault)
        if (stopped_clock := self.clock_trouble()) is not None:
            return stopped_clock
        if time.monotonic() < self._waking_until:
            return Standstill(Cause.WAKING)
        if locator.pose is None or not 0.0 <= now - locator.updated_at <= stale_after:
            return Standstill(Cause.NO_POSE, self._input.why_missing(), self._output.problem)
        if (want := self._output.problem or self.parts.watchdog.standstill()) is not None:
            return want
        if self._room is not None and (unseeing := self._room.scans.standstill(now)) is not None:
            return unseeing
        if not self._released:
            return Standstill(Cause.NOT_RELEASED)
        if not 0.0 <= now - self._reference_at <= stale_after:
            return Standstill(Cause.NO_REFERENCE, topics.of(self.robot_name, topics.REFERENCE))
        return self._because_of_teammates(locator.pose, now) or self._guard.giving_way(now)

    def _because_of_teammates(self, pose: Pose, now: float) -> Standstill | None:
        if (team := self._teammates) is None:
            return None
        team.network_heard_at = self.parts.neighbour_heard_at
        silent = team.unsafe_silence(pose.x, pose.y, now)
        teammate = team.fault_nearby(pose.x, pose.y) if silent is None else silent
        if teammate is None:
            return None
        name = self.scenario.names[teammate]
        if teammate in team.faulted:
            return Standstill(Cause.FAULTY_TEAMMATE, name)
        return Standstill(Cause.SILENT_TEAMMATE, topics.of(name, topics.POSE))

    def _watch(self) -> None:
        self.wake()
        self._output.beat()
        now = self.now()
        self._looks += 1
        reporting = self._looks % self._looks_per_report == 0
        looking = self._looks % (self._looks_per_report * self.parts.reports_a_look) == 0
        if looking or self._output.problem is not None:
            self._output.look_for_base()
        if (standstill := self._standstill(now)) is not None:
            self._output.send()
        if self._team is not None:
            self._team.look_for_others(now)
        if reporting:
            if self._room is not None:
                self._room.scans.look_for_lidar(driving=standstill is None)
            report = self._report(standstill, now)
            details = self._coarse_pose(), report.constrained, report.notice, report.hindrance
            self.send_report(report, details)
            if report.state == FAULT:
                told = reports.Report(*self.sender, report.state, report.reason)
                self._faults.publish(String(data=reports.encode(told)))

    def _coarse_pose(self) -> Pose | None:
        """Return the pose, held still against noise."""
        pose, former = self._locator.pose, self._reported_pose
        if pose is None or former is None or any(map(gt, pose.gap(former), _REPORTED_STEP)):
            self._reported_pose = pose
        return self._reported_pose

    def _report(self, standstill: Standstill | None, now: float) -> reports.ControllerReport:
        pose = self._locator.pose
        return reports.ControllerReport(
            *self.sender,
            *state_and_reason(standstill),
            pose=None if pose is None else [round(part, 6) for part in pose],
            pose_age=round(now - self._locator.updated_at, 3),
            constrained=standstill is None and bool(self._controller.constrained[0]),
            saturated=standstill is None and bool(self._controller.saturated[0]),
            notice=self._guard.notice(),
            hindrance="" if self._room is None else self._room.routes.hindrance,
        )
