"""Subscribes to a dead-man's switch, as a Bool or a Joy, whichever is published."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from sensor_msgs.msg import Joy
from std_msgs.msg import Bool

from atf_ros.nodes.hosting.discovery import where
from atf_ros.nodes.messages import qos
from atf_ros.nodes.robot.member import MemberNode
from atf_ros.robots.enable_switch import EnableSwitch

_TYPES = {"std_msgs/msg/Bool": Bool, "sensor_msgs/msg/Joy": Joy}


def is_held(message: Bool | Joy) -> bool:
    """Whether a Bool is true, or any button of a Joy is down."""
    return any(message.buttons) if isinstance(message, Joy) else bool(message.data)


def find_switch(node: Node, topic: str) -> tuple[Any, str]:
    """Return the type to subscribe with, or None, and the likely cause if nothing comes."""
    offered = {info.topic_type for info in node.get_publishers_info_by_topic(topic)}
    if not offered:
        return None, f"nothing publishes it; is the joystick's node running, {where(os.environ)}?"
    if len(offered) > 1 or (kind := _TYPES.get(min(offered))) is None:
        return None, f"it is {' and '.join(sorted(offered))}, and must be either Bool or Joy"
    return kind, "it is silent, and must keep coming at 10 Hz or more"


class EnableInput:
    """Gives the switch each message, and then calls `step`. Call `look` now and then."""

    def __init__(self, node: MemberNode, switch: EnableSwitch, step: Callable[[], None]) -> None:
        self._node, self._switch, self._step = node, switch, step
        self._subscription: Any = None
        switch.topic = node.resolve_topic_name(switch.topic)
        self.look()

    def look(self) -> None:
        """Subscribe if the switch has appeared, or has come back with the other type."""
        node, switch = self._node, self._switch
        kind, switch.why_silent = find_switch(node, switch.topic)
        if kind is None or (self._subscription is not None and self._subscription.msg_type is kind):
            return
        if self._subscription is not None:
            node.stop_listening(self._subscription)
        self._subscription = node.listen(kind, switch.topic, self._on_message, qos.SENSOR)

    def _on_message(self, message: Bool | Joy) -> None:
        node = self._node
        node.wake()
        self._switch.on_signal(is_held(message), node.now())
        # A joystick may send hundreds a second, and only one that stops the robot cannot wait.
        if not is_held(message) and node.robot.supervisor.standstill is None:
            self._step()
