"""A robot's controller: turns the agent's reference into cmd_vel, and stops when in doubt."""

from __future__ import annotations

import math
from collections import deque
from functools import partial

import numpy as np
from geometry_msgs.msg import PointStamped, PoseStamped
from std_msgs.msg import Bool, String

from atf_ros.nodes import qos, reports, topics
from atf_ros.nodes.base import Host
from atf_ros.nodes.poses import write_pose
from atf_ros.nodes.robot.base import RobotNode
from atf_ros.nodes.robot.drive_output import DriveOutput
from atf_ros.nodes.robot.pose_input import PoseInput
from atf_ros.nodes.settings import RobotSettings
from atf_ros.robots.teammates import Teammates
from atf_ros.scenario.assembly import fleet_of, make_controllers
from atf_ros.scenario.model import BaseInterface

# How often the watchdog looks, in s, and every how many looks it reports. A simulated robot has
# no one to hurt, and the monitor has its true pose, so it spends less of a shared machine.
_REAL_WATCH, _SIMULATED_WATCH = (0.05, 4), (0.2, 5)
#: Motion capture is much faster than a base needs: poses closer than this, in s, are skipped.
_SHORTEST_PERIOD = 0.035


class ControllerNode(RobotNode):
    """Commands the base at each new pose. A watchdog sends zeros while anything is amiss."""

    def __init__(self, host: Host, robot: int) -> None:
        super().__init__("atf_controller", host, robot)
        assert isinstance(host.settings, RobotSettings)
        scenario = self.scenario
        self._controller = make_controllers(scenario, np.array([robot]))
        self._input = PoseInput(self, host.settings.resume, self._on_pose)
        self._locator = self._input.locator
        choice = scenario.interfaces.get(robot, BaseInterface()).cmd_vel
        self._output = DriveOutput(self, choice, self._input.base_time)
        self._reference = np.zeros((1, 2))
        self._reference_at = self._acted_at = -math.inf
        self._shortest_period = 0.0 if self.simulated else min(_SHORTEST_PERIOD, self.period / 2)
        self._obeyed: deque[str] = deque(maxlen=32)
        self._looks = 0

        self._poses = self.create_publisher(PoseStamped, topics.POSE, qos.RELIABLE)
        self._pose = PoseStamped()
        self._pose.header.frame_id = topics.WORLD_FRAME
        self._releases = self.create_publisher(Bool, topics.RELEASED, qos.LATCHED)
        self._answers = self.create_publisher(String, topics.ANSWER, qos.RELIABLE)
        self._release(host.settings.go or self.simulated)
        self.listen(PointStamped, topics.REFERENCE, self._on_reference, qos.NEWEST)
        self.listen(String, topics.COMMAND, self._on_order, qos.RELIABLE)
        self._teammates = self._watch_teammates() if self._controller.watches_team else None
        watch_period, self._looks_per_report = _SIMULATED_WATCH if self.simulated else _REAL_WATCH
        self.every(watch_period, self._watch)
        if not self._released:
            self.get_logger().info("waiting for atf go")
        if not (self.simulated or (model := fleet_of(scenario)[robot]).real):
            self.complain(
                "ideal",
                f"plant.model is {model.name}, which has no speed limit; for a real base, set it "
                "to burger, waffle or turtlebot4",
            )

    def close(self) -> None:
        if not self.simulated:
            self._output.stop_for_good()
        elif not self.awaits_simulator:
            self._output.send()

    def _watch_teammates(self) -> Teammates:
        scenario = self.scenario
        for teammate, name in enumerate(scenario.names):
            if teammate != self.robot:
                topic = topics.of(name, topics.POSE)
                self.listen(PoseStamped, topic, partial(self._on_teammate, teammate), qos.NEWEST)
        return Teammates(fleet_of(scenario), self.robot, scenario.start, scenario.lost_after)

    def _on_teammate(self, teammate: int, message: PoseStamped) -> None:
        point = message.pose.position
        if self._teammates is not None and math.isfinite(point.x + point.y):
            self._teammates.heard(teammate, point.x, point.y, self.now())

    def _on_reference(self, message: PointStamped) -> None:
        x, y = message.point.x, message.point.y
        self._reference[0] = x, y
        self._reference_at = self.now() if math.isfinite(x + y) else -math.inf

    def _on_order(self, message: String) -> None:
        order = reports.decode(message.data, reports.Order)
        if order is None or (order.robots is not None and self.robot_name not in order.robots):
            return
        if order.id not in self._obeyed:
            self._obeyed.append(order.id)
            self._release(order.action == "go")
            self.get_logger().info("released" if self._released else "halted by atf stop")
        state, reason = self._state(self.now())
        answer = reports.Answer(
            self.robot_name, self.host.settings.swarm, state, reason, order.id,
            list(self.scenario.names),
        )  # fmt: skip
        self._answers.publish(String(data=reports.encode(answer)))

    def _release(self, released: bool) -> None:
        self._released = self._locator.strict = released
        if released:
            self._locator.trust()
        elif not self.awaits_simulator:
            self._output.send()
        self._releases.publish(Bool(data=released))

    def _on_pose(self) -> None:
        pose, now = self._locator.pose, self.now()
        if self._locator.fault is not None:
            self._output.send()
            return
        if pose is None or self._locator.updated_at - self._acted_at <= self._shortest_period:
            return
        self._acted_at = self._locator.updated_at
        if self._obstacle(now) is None:
            command = self._controller.command(
                np.array([pose[:2]]),
                np.array(pose[2:]),
                self._reference,
                None if self._teammates is None else self._teammates.positions,
            )
            left = 0.0 if command.left is None else command.left.item()
            self._output.send(command.forward.item(), command.turn.item(), left)
        else:
            self._output.send()
        self._pose.header.stamp = self.get_clock().now().to_msg()
        write_pose(self._pose.pose, pose)
        self._poses.publish(self._pose)

    def _obstacle(self, now: float) -> str | int | None:
        """Return what forbids driving now: a word, or the index of a silent teammate."""
        locator = self._locator
        if locator.fault is not None:
            return "fault"
        if locator.pose is None or not 0.0 <= now - locator.updated_at <= self.stale_after:
            return "pose"
        if self._output.problem is not None:
            return "base"
        if not self._released:
            return "release"
        if not 0.0 <= now - self._reference_at <= self.stale_after:
            return "reference"
        if self._teammates is not None:
            return self._teammates.unsafe_silence(locator.pose.x, locator.pose.y, now)
        return None

    def _watch(self) -> None:
        now = self.now()
        self._looks += 1
        reporting = self._looks % self._looks_per_report == 0
        if reporting or self._output.problem is not None:
            self._output.look_for_base()
        if self._obstacle(now) is not None and not self.awaits_simulator:
            self._output.send()
        if reporting:
            self.send_report(self._report(now))

    def _state(self, now: float) -> tuple[str, str]:
        obstacle = self._obstacle(now)
        if obstacle is None:
            return reports.RUNNING, ""
        if isinstance(obstacle, int):
            topic = topics.of(self.scenario.names[obstacle], topics.POSE)
            return reports.HOLDING, f"no news on {topic}: that robot has stopped, or the Wi-Fi has"
        if obstacle == "fault":
            return reports.FAULT, f"{self._locator.fault}; check the robot, then run atf go"
        if obstacle == "pose":
            wants = [self._input.why_missing(), self._output.problem]
            return reports.WAITING, " Also ".join(filter(None, wants))
        if obstacle == "base":
            return reports.WAITING, self._output.problem or ""
        if obstacle == "release":
            return reports.HALTED, "waiting for atf go"
        topic = topics.of(self.robot_name, topics.REFERENCE)
        state = reports.STOPPED if self.simulated else reports.WAITING
        return state, f"no reference on {topic}: the agent has stopped, or is not finite"

    def _report(self, now: float) -> reports.ControllerReport:
        pose = self._locator.pose
        state, reason = self._state(now)
        driving = state == reports.RUNNING
        return reports.ControllerReport(
            self.robot_name,
            self.host.settings.swarm,
            state,
            reason,
            pose=None if pose is None else list(pose),
            pose_age=now - self._locator.updated_at,
            constrained=driving and bool(self._controller.constrained[0]),
            saturated=driving and bool(self._controller.saturated[0]),
        )
