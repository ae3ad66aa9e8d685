"""Subscribes a controller to its lidar."""

from __future__ import annotations

from sensor_msgs.msg import LaserScan

from atf_ros.nodes.messages import qos
from atf_ros.nodes.messages.scans import read_scan, scan_topic
from atf_ros.nodes.robot import wiring
from atf_ros.nodes.robot.node import RobotNode
from atf_ros.robots.lidar.scan_input import ScanInput
from atf_ros.scenario.assembly import lidar_mount


class ScanTopic:
    """Gives the robot each scan, and tells its `lidar` if something offers them."""

    def __init__(self, node: RobotNode, lidar: ScanInput) -> None:
        self._node, self._lidar = node, lidar
        self.topic = scan_topic(node.scenario, node.index)
        self._mount = lidar_mount(node.scenario, node.index)
        self._has_said_blind = False
        node.listen(LaserScan, self.topic, self._on_message, qos.NEWEST)

    def look_for_lidar(self) -> None:
        """Look for a publisher, and say once if the robot drives without one."""
        node, lidar = self._node, self._lidar
        lidar.is_expected = lidar.is_expected or node.count_publishers(self.topic) > 0
        if not (lidar.is_expected or self._has_said_blind or node.robot.supervisor.standstill):
            self._has_said_blind = True
            node.get_logger().warning(
                f"driving blind: nothing publishes {self.topic}, so {wiring.BLIND}"
            )

    def _on_message(self, message: LaserScan) -> None:
        self._node.wake()
        self._node.robot.on_scan(
            read_scan(message, self._mount), 1e-9 * self._node.stamp(), self._node.now()
        )
