"""Publishes the team's health, for rqt."""

from __future__ import annotations

from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from atf_ros.nodes.messages import qos, topics
from atf_ros.nodes.monitor.health import Health


class Diagnostics:
    """Does an aggregator's job too, so that none has to be set up."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._flat = node.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, qos.RELIABLE)
        self._tree = node.create_publisher(DiagnosticArray, topics.DIAGNOSTICS_AGG, qos.RELIABLE)

    def publish(self, team: Health, robots: Mapping[str, Health]) -> None:
        """Publish every row at once: rqt_robot_monitor removes those that a message lacks."""
        message = DiagnosticArray()
        message.header.stamp = self._node.get_clock().now().to_msg()
        if self._flat.get_subscription_count():
            rows = [_row(f"atf: {name}", name, health) for name, health in robots.items()]
            message.status = [_row("atf", "team", team), *rows]
            self._flat.publish(message)
        if self._tree.get_subscription_count():
            rows = [_row(f"/atf/{name}", name, health) for name, health in robots.items()]
            message.status = [_row("/atf", "team", team), *rows]
            self._tree.publish(message)


def _row(name: str, hardware: str, health: Health) -> DiagnosticStatus:
    values = {"state": health.condition.state, **health.values}
    return DiagnosticStatus(
        level=bytes([health.condition.severity]),
        name=name,
        message=health.condition.message,
        hardware_id=hardware,
        values=[KeyValue(key=key, value=value) for key, value in values.items()],
    )
