"""Subscribes a real robot's controller to its battery."""

from __future__ import annotations

from sensor_msgs.msg import BatteryState

from atf_ros.nodes.messages import qos, topics
from atf_ros.nodes.robot.member import MemberNode
from atf_ros.robots.battery import Battery


class BatteryInput:
    """A simulated robot has none, and must not report that of a real one of its name."""

    def __init__(self, node: MemberNode) -> None:
        self._now, self._battery = node.now, Battery()
        if not node.host.settings.simulated:
            node.listen(BatteryState, topics.BATTERY, self._on_message, qos.NEWEST)

    def charge(self) -> float | None:
        """Return the charge from 0 to 1, or None if it is not known."""
        return self._battery.charge(self._now())

    def _on_message(self, message: BatteryState) -> None:
        self._battery.on_reading(message.percentage, message.present, self._now())
