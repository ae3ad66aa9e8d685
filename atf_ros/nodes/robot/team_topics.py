"""Carries a controller's messages to and from its teammates': positions, faults and requests."""

from __future__ import annotations

import math
import zlib
from array import array
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from std_msgs.msg import Float64MultiArray, String

from atf_ros.core.arrays import as_points
from atf_ros.nodes.messages import qos, reports, topics
from atf_ros.nodes.messages.packed import pack_numbers
from atf_ros.nodes.robot.node import RobotNode
from atf_ros.robots.navigation.requests import Priority, Request
from atf_ros.robots.supervisor import state_and_reason
from atf_ros.robots.team.broadcast import PoseMessage
from atf_ros.robots.team_link import FaultNotice, Message


class TeamTopics:
    """A robot without a safety filter only tells of its faults.

    Each other has a topic on which its teammates write to it: a checksum of a robot's name, its x,
    y, leeway and wanted interval; and if need be the checksums of the sender and of those that it
    misses. A teammate that does not write, as it has no filter or is of an earlier release, is
    followed on its atf/pose.
    """

    def __init__(self, node: RobotNode) -> None:
        self._node, self._inbox, names = node, node.parts.team_inbox, node.scenario.names
        self._faults = node.create_publisher(String, topics.FAULTS, qos.RELIABLE)
        self._publishers: dict[int, Any] = {}
        self._wrote_at: dict[int, float] = {}
        self._followed: dict[int, Any] = {}
        if node.robot.team is None or len(names) == 1:
            return
        self._checksums = [float(zlib.crc32(name.encode())) for name in names]
        others = [robot for robot in range(len(names)) if robot != node.index]
        self._by_checksum = {self._checksums[robot]: robot for robot in others}
        self._by_name = {names[robot]: robot for robot in others}
        for robot in others:
            topic = topics.of(names[robot], topics.TEAMMATES)
            self._publishers[robot] = node.create_publisher(Float64MultiArray, topic, qos.NEWEST)
            self._wrote_at[robot] = -math.inf
        self._writing_since = math.inf
        self._requests = node.create_publisher(String, topics.REQUESTS, qos.RELIABLE)
        node.listen(Float64MultiArray, topics.TEAMMATES, self._on_position, qos.FROM_EVERYONE)
        node.listen(String, topics.FAULTS, self._on_fault, qos.FROM_EVERYONE)
        node.listen(String, topics.REQUESTS, self._on_request, qos.FROM_EVERYONE)

    def publish(self, message: Message) -> None:
        """Send one of the robot's messages."""
        node = self._node
        if isinstance(message, PoseMessage):
            self._writing_since = min(self._writing_since, node.now())
            position, checksums = message.position, self._checksums
            numbers = [checksums[message.robot], position.real, position.imag, message.leeway]
            numbers.append(
                min(message.wanted_interval, node.robot.settings.longest_broadcast_interval)
            )
            if message.missing or message.robot != message.sender:
                numbers += [checksums[robot] for robot in (message.sender, *message.missing)]
            self._publishers[message.receiver].publish(pack_numbers(array("d", numbers)))
        elif isinstance(message, FaultNotice):
            told = reports.Report(*node.sender, *state_and_reason(node.robot.supervisor.standstill))
            self._faults.publish(String(data=reports.encode(told)))
        else:
            route = as_points(message.route).round(3).tolist()
            asked = reports.WayRequest(
                *node.sender, list(message.asked), route, [*message.priority]
            )
            self._requests.publish(String(data=reports.encode(asked)))

    def deliver(self, now: float) -> None:
        """Give the robot the messages that have arrived."""
        for _, message in self._inbox.take(now):
            self._node.parts.batch.on_message(0, message, now)

    def follow_silent_teammates(self) -> None:
        """Subscribe to the poses of teammates that do not write, and stop once they do."""
        node, now = self._node, self._node.now()
        timeout = node.robot.settings.standing_teammate_timeout
        for teammate, wrote_at in self._wrote_at.items():
            if now - wrote_at < timeout:
                if teammate in self._followed:
                    node.stop_listening(self._followed.pop(teammate))
            elif teammate not in self._followed:
                topic = topics.of(node.scenario.names[teammate], topics.POSE)
                # At the start, a teammate that reads these messages is given time to write one.
                readers = self._publishers[teammate].get_subscription_count()
                if now - self._writing_since >= timeout or node.count_publishers(topic) > readers:
                    on_pose = partial(self._on_pose, teammate)
                    self._followed[teammate] = node.listen(PoseStamped, topic, on_pose, qos.NEWEST)

    def _receive(self, message: Message) -> None:
        now = self._node.now()
        self._inbox.put(message.sender, message, now)
        self.deliver(now)

    def _on_position(self, message: Float64MultiArray) -> None:
        if len(message.data) < 5 or not math.isfinite(sum(message.data)):
            return
        checksum, x, y, leeway, interval, *rest = message.data
        robot = self._by_checksum.get(checksum)
        sender, *listed = [self._by_checksum.get(each) for each in rest or [checksum]]
        if robot is not None and sender is not None:
            self._wrote_at[sender] = self._node.now()
            terms = leeway, max(interval, 0.0), [each for each in listed if each is not None]
            self._receive(PoseMessage(sender, self._node.index, robot, complex(x, y), *terms))

    def _on_pose(self, teammate: int, message: PoseStamped) -> None:
        point = message.pose.position
        self._receive(PoseMessage(teammate, self._node.index, teammate, complex(point.x, point.y)))

    def _on_fault(self, message: String) -> None:
        if (sender := self._teammate(reports.decode(message.data, reports.Report))) is not None:
            self._receive(FaultNotice(sender))

    def _on_request(self, message: String) -> None:
        told = reports.decode(message.data, reports.WayRequest)
        if told is not None and (sender := self._teammate(told)) is not None:
            with suppress(ValueError, TypeError, OverflowError):
                route = np.array(told.route, dtype=float) @ [1.0, 1.0j]
                if route.ndim == 1 and len(route) and np.isfinite(route).all():
                    self._receive(
                        Request(sender, list(told.asked), route, Priority(*map(int, told.priority)))
                    )

    def _teammate(self, told: reports.Report | reports.WayRequest | None) -> int | None:
        is_ours = told is not None and told.swarm == self._node.parts.group
        return self._by_name.get(str(told.robot)) if told is not None and is_ours else None
