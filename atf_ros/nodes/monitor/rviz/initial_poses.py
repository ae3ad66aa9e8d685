"""Passes rviz's 2D Pose Estimate on to the AMCL of the robot that it is meant for."""

from __future__ import annotations

import math

from geometry_msgs.msg import PoseWithCovarianceStamped

from atf_ros.nodes.hosting.node import AtfNode
from atf_ros.nodes.messages import qos, topics
from atf_ros.nodes.monitor.team_view import TeamView

#: Where rviz publishes it. Each robot's AMCL listens beside its own pose topic.
INITIAL_POSE = "/initialpose"


def relay_initial_poses(node: AtfNode, view: TeamView) -> None:
    """Send each to the AMCL robot that is drawn nearest. One with no pose yet is on its mark."""
    names, publishers = node.scenario.names, {}
    for robot, interface in node.scenario.interfaces.items():
        namespace = topics.of(names[robot], interface.topic or topics.AMCL_POSE).rpartition("/")[0]
        if interface.source == "amcl" and namespace:
            kind, topic = PoseWithCovarianceStamped, namespace + INITIAL_POSE
            publishers[robot] = node.create_publisher(kind, topic, qos.RELIABLE)

    def on_estimate(message: PoseWithCovarianceStamped) -> None:
        point = message.pose.pose.position
        if math.isfinite(point.x + point.y):
            robot = min(publishers, key=lambda robot: math.dist(view.x[robot], (point.x, point.y)))
            publishers[robot].publish(message)
            node.get_logger().warning(
                f"the pose estimate went to {names[robot]}, on {publishers[robot].topic_name}"
            )

    if publishers:
        node.listen(PoseWithCovarianceStamped, INITIAL_POSE, on_estimate, qos.RELIABLE)
