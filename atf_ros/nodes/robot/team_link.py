"""Tells a controller's teammates where it is, and hears where they are."""

from __future__ import annotations

import math
import zlib
from array import array
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped
from std_msgs.msg import Float64MultiArray

from atf_ros.nodes.messages import qos, topics
from atf_ros.nodes.messages.packed import pack_numbers
from atf_ros.nodes.robot.node import RobotNode
from atf_ros.robots.barrier.filter import SafetyFilter
from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.team.broadcast import LONGEST_WAIT, PoseBroadcast
from atf_ros.robots.team.teammates import SILENT_AFTER, Teammates
from atf_ros.scenario.assembly import fleet_of


class TeamLink:
    """Keeps `teammates` up to date.

    Each robot has a topic on which the others write to it, each at the pace that their distance
    calls for: a checksum of the writer's name, x, y, and a `Word`'s leeway and wanted wait. One
    that does not, as it has no safety filter or is of an earlier release, is followed on its
    atf/pose.
    """

    def __init__(self, node: RobotNode, safety: SafetyFilter) -> None:
        scenario, fleet = node.scenario, fleet_of(node.scenario)
        self._node, self._filter = node, safety
        self.teammates = Teammates(fleet, node.robot, scenario.start, scenario.lost_after)
        self._briefing = PoseBroadcast(fleet, node.robot, self.teammates, scenario.lost_after)
        others = {robot: name for robot, name in enumerate(scenario.names) if robot != node.robot}
        self._signature = zlib.crc32(node.robot_name.encode())
        self._signed_by = {float(zlib.crc32(name.encode())): r for r, name in others.items()}
        self._publishers = {
            robot: node.create_publisher(
                Float64MultiArray, topics.of(name, topics.TEAMMATES), qos.NEWEST
            )
            for robot, name in others.items()
        }
        self._wrote_at = dict.fromkeys(others, -math.inf)
        self._telling_since = math.inf
        self._followed: dict[int, Any] = {}
        node.listen(Float64MultiArray, topics.TEAMMATES, self._on_word, qos.FROM_EVERYONE)

    def tell(self, pose: Pose, driving: bool, now: float) -> None:
        """Send a new pose to the teammates that are due one."""
        self._telling_since = min(self._telling_since, now)
        self._briefing.has_lidar = bool(self._filter.lidars)
        for teammate, *terms in self._briefing.words(pose.x, pose.y, driving, now):
            numbers = array("d", [self._signature, pose.x, pose.y, *terms])
            self._publishers[teammate].publish(pack_numbers(numbers))

    def look_for_others(self, now: float) -> None:
        """Follow the poses of teammates that do not write, and stop once they do."""
        node = self._node
        for teammate, wrote_at in self._wrote_at.items():
            if now - wrote_at < LONGEST_WAIT + SILENT_AFTER:
                if teammate in self._followed:
                    node.stop_listening(self._followed.pop(teammate))
            elif teammate not in self._followed:
                topic = topics.of(node.scenario.names[teammate], topics.POSE)
                # At the start, a teammate that reads words is given time to write one.
                readers = self._publishers[teammate].get_subscription_count()
                overdue = now - self._telling_since >= LONGEST_WAIT + SILENT_AFTER
                if overdue or node.count_publishers(topic) > readers:
                    on_pose = partial(self._on_pose, teammate)
                    self._followed[teammate] = node.listen(PoseStamped, topic, on_pose, qos.NEWEST)

    def _on_word(self, message: Float64MultiArray) -> None:
        if len(message.data) < 5 or not math.isfinite(sum(message.data)):
            return
        signature, x, y, leeway, wanted_wait = message.data[:5]
        if (teammate := self._signed_by.get(signature)) is not None:
            now = self._wrote_at[teammate] = self._node.now()
            self.teammates.heard(teammate, x, y, now, leeway)
            self._briefing.wanted_wait[teammate] = max(wanted_wait, 0.0)

    def _on_pose(self, teammate: int, message: PoseStamped) -> None:
        point = message.pose.position
        if math.isfinite(point.x + point.y):
            self.teammates.heard(teammate, point.x, point.y, self._node.now())
