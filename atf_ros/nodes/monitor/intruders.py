"""Moves intruders for the user."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from geometry_msgs.msg import PointStamped

from atf_ros.core.arrays import Array
from atf_ros.nodes.hosting.node import AtfNode
from atf_ros.nodes.messages import qos, topics

_RESEND_PERIOD, _RESENDS = 0.2, 25


class Intruders:
    """Resends each move until the robot reports it, since Wi-Fi may lose it."""

    def __init__(self, node: AtfNode, targets: Array) -> None:
        """Take the intruders' positions, (N, k), which the monitor keeps up to date."""
        self._node, self.targets = node, targets
        self._publishers: dict[int, Any] = {}
        self._unconfirmed: dict[int, tuple[PointStamped, int]] = {}
        node.every(_RESEND_PERIOD, self._resend)

    def move(self, robots: Iterable[int], x: float, y: float) -> None:
        """Tell these robots where their intruder is now. One in space keeps its height."""
        for robot in robots:
            place = PointStamped()
            place.header.frame_id = topics.WORLD_FRAME
            place.header.stamp = self._node.get_clock().now().to_msg()
            place.point.x, place.point.y = x, y
            place.point.z = float(self.targets[robot, 2:3].sum())
            self._unconfirmed[robot] = place, _RESENDS
            self._publisher(robot).publish(place)

    def _resend(self) -> None:
        for robot, (place, tries) in list(self._unconfirmed.items()):
            if not tries or self.targets[robot, :2].tolist() == [place.point.x, place.point.y]:
                del self._unconfirmed[robot]
                continue
            self._unconfirmed[robot] = place, tries - 1
            self._publisher(robot).publish(place)

    def _publisher(self, robot: int) -> Any:
        if robot not in self._publishers:
            topic = topics.of(self._node.scenario.names[robot], topics.TARGET)
            self._publishers[robot] = self._node.create_publisher(PointStamped, topic, qos.RELIABLE)
        return self._publishers[robot]
