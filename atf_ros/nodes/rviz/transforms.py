"""Gives each robot a tf frame, where tf2_msgs is installed."""

from __future__ import annotations

import numpy as np
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node

from atf_ros.nodes import qos, topics
from atf_ros.nodes.rviz.stage import Stage
from atf_ros.results.sample import TeamState

try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # It has no wheel.
    TFMessage = None

TF_TOPIC = "/tf"


class Transforms:
    """Publishes `robot_frames` while somebody listens."""

    def __init__(self, node: Node, stage: Stage) -> None:
        self._node, self._stage = node, stage
        self._publisher = TFMessage and node.create_publisher(TFMessage, TF_TOPIC, qos.RELIABLE)

    def publish(self, state: TeamState) -> None:
        """Publish the frames of the team's newest state."""
        if self._publisher is not None and self._publisher.get_subscription_count():
            frames, stamp = robot_frames(self._stage, state), self._node.get_clock().now().to_msg()
            for frame in frames:
                frame.header.stamp = stamp
            self._publisher.publish(TFMessage(transforms=frames))


def robot_frames(stage: Stage, state: TeamState) -> list[TransformStamped]:
    """Return map to NAME/atf, on the drawn ground, for each robot that has a finite pose.

    The frames are our own, since a base or a localiser already gives its frames a parent.
    """
    robots = np.flatnonzero(stage.drawable(state.x) & np.isfinite(state.heading))
    frames = []
    for robot, position in zip(robots, stage.on_ground(state.x[robots]).tolist(), strict=True):
        frame = TransformStamped(child_frame_id=f"{stage.scenario.names[robot]}/atf")
        frame.header.frame_id = topics.WORLD_FRAME
        shift, turn = frame.transform.translation, frame.transform.rotation
        shift.x, shift.y, shift.z = position
        half = state.heading[robot] / 2
        turn.w, turn.z = float(np.cos(half)), float(np.sin(half))
        frames.append(frame)
    return frames
