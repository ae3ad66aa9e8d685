"""The likely cause when a topic of a user's own plant fails, for its controller and atf doctor."""

from __future__ import annotations

import os

from rclpy.node import Node

from atf_ros.nodes.hosting.discovery import where
from atf_ros.nodes.robot.wiring import is_onlooker

_TYPE = "std_msgs/msg/Float64MultiArray"
_IS_IT_RUNNING = f"is the plant's node running, with this topic and {where(os.environ)}?"


def why_no_publisher(node: Node, topic: str) -> str | None:
    """Say why no state can come on a topic, if none can."""
    offered = {info.topic_type for info in node.get_publishers_info_by_topic(topic)}
    if not offered:
        return f"{topic}: nothing publishes it; {_IS_IT_RUNNING}"
    return _other_type(topic, offered)


def why_no_subscriber(node: Node, topic: str) -> str | None:
    """Say why no plant would take an input on a topic, if none would."""
    everyone = node.get_subscriptions_info_by_topic(topic)
    wanted = {info.topic_type for info in everyone if not is_onlooker(info.node_name)}
    return _other_type(topic, wanted) if wanted else f"{topic}: {_IS_IT_RUNNING}"


def _other_type(topic: str, types: set[str]) -> str | None:
    if _TYPE in types:
        return None
    return f"{topic}: the plant's node has it as {', '.join(sorted(types))}, and not as {_TYPE}"
