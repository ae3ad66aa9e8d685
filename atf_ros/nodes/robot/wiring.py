"""Which topics a real robot needs, and the likely cause when one fails it.

The robot and atf doctor both speak in these words.
"""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from typing import Any

from rclpy.node import Node

from atf_ros.nodes.hosting import discovery
from atf_ros.nodes.messages import topics
from atf_ros.robots.supervisor import HOLDING
from atf_ros.scenario.model import BaseInterface

CHOICES = {"geometry_msgs/msg/Twist": "twist", "geometry_msgs/msg/TwistStamped": "stamped"}
NO_INITIAL_POSE = "is AMCL running, and has it an initial pose?"
BOTH_TYPES = "both Twist and TwistStamped are wanted; set this robot's cmd_vel to the base's"
BLIND = "this robot avoids only its teammates and what the scenario lists"
#: Nodes that listen to cmd_vel and have no wheels.
_ONLOOKERS = re.compile(r"rosbag|record|^_ros2cli|^rqt|^rviz|foxglove|plotjuggler", re.IGNORECASE)


def pose_topics(name: str, interface: BaseInterface) -> tuple[str, str]:
    """Return the topics of a robot's pose source and of its odometry, which may be one."""
    odom = interface.odom_topic or topics.ODOM
    usual = {"odom": odom, "amcl": topics.AMCL_POSE, "mocap": f"/vrpn_mocap/{name}/pose"}
    source = topics.of(name, interface.topic or usual[interface.source])
    return source, source if interface.source == "odom" else topics.of(name, odom)


def command_topic(name: str, interface: BaseInterface) -> str:
    """Return the topic on which a robot's base takes commands."""
    return topics.of(name, interface.cmd_vel_topic or topics.CMD_VEL)


def why_no_pose(node: Node, name: str, topic: str, kind: str) -> str:
    """Say why no PoseStamped or Odometry comes on a topic."""
    offered = {info.topic_type for info in node.get_publishers_info_by_topic(topic)}
    if not offered and kind == "PoseStamped":
        return "nothing publishes it; is the capture client running, and pose.topic right?"
    if not offered:
        return f"nothing publishes it; {_is_bringup_running(name)}"
    if not any(each.endswith(f"/{kind}") for each in offered):
        return f"its type is {', '.join(sorted(offered))}, and pose.source needs {kind}"
    return "its publisher is silent, or sends poses that are not finite"


def is_onlooker(node_name: str) -> bool:
    """Whether a node only watches the commands that it subscribes to."""
    return bool(_ONLOOKERS.search(node_name))


def types_wanted(subscriptions: Sequence[Any]) -> set[str]:
    """Return `twist`, `stamped`, both or neither, from the subscriptions to a cmd_vel."""
    bases = (info for info in subscriptions if not _ONLOOKERS.search(info.node_name))
    return {CHOICES[info.topic_type] for info in bases if info.topic_type in CHOICES}


def why_no_base(name: str, choice: str, subscriptions: Sequence[Any]) -> str | None:
    """Say why no base would take commands of the chosen type, if none would."""
    if not (wanted := types_wanted(subscriptions)):
        onlookers = [info.node_name for info in subscriptions if _ONLOOKERS.search(info.node_name)]
        return "".join(f"{first} is no base; " for first in onlookers[:1]) + _is_bringup_running(
            name
        )
    if choice == "auto":
        return BOTH_TYPES if len(wanted) > 1 else None
    return (
        None
        if choice in wanted
        else f"the base wants {wanted.pop()}, and the scenario says {choice}"
    )


def with_discovery_cause(node: Node, names: Sequence[str], state: str, reason: str) -> str:
    """Return a robot's reason, or a better one if its servers know nothing of whom it awaits."""
    if state != HOLDING or not (servers := discovery.servers(os.environ)):
        return reason
    for name in names:
        is_awaited = f"/{name}/" in reason or reason.startswith(f"{name} is not heard")
        if is_awaited and not node.count_publishers(topics.of(name, topics.ESTIMATES)):
            return (
                f"{name} is on none of this robot's Discovery Servers ({', '.join(servers)}): it "
                f"has stopped or is out of reach, or {discovery.SERVERS} here lacks its server"
            )
    return reason


def _is_bringup_running(name: str) -> str:
    return f"is the base's bringup running, in namespace {name} and {discovery.where(os.environ)}?"
