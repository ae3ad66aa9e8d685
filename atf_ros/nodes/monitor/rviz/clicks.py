"""Moves the nearest intruder to where the user clicks with rviz's Publish Point."""

from __future__ import annotations

import math

import numpy as np
from geometry_msgs.msg import PointStamped

from atf_ros.core.arrays import row_norms
from atf_ros.nodes.hosting.node import AtfNode
from atf_ros.nodes.messages import qos, topics
from atf_ros.nodes.monitor.intruders import Intruders


def follow_clicks(node: AtfNode, intruders: Intruders) -> None:
    """Listen for clicks, if intruders are places. They go by x and y alone."""
    if intruders.targets.ndim != 2 or intruders.targets.shape[1] < 2:
        return

    def on_click(click: PointStamped) -> None:
        point = click.point
        if click.header.frame_id.lstrip("/") != topics.WORLD_FRAME:
            node.complain("click", f"set rviz's fixed frame to {topics.WORLD_FRAME} to click")
        elif math.isfinite(point.x + point.y):
            # Robots that watch the same intruder, as in an encirclement, all follow it.
            targets = intruders.targets
            nearest = targets[row_norms(targets[:, :2] - (point.x, point.y)).argmin()]
            robots = np.flatnonzero((targets == nearest).all(axis=1))
            intruders.move(robots.tolist(), point.x, point.y)

    node.listen(PointStamped, topics.CLICKED_POINT, on_click, qos.RELIABLE)
