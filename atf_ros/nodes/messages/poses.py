"""Converts between planar poses and geometry_msgs poses."""

from __future__ import annotations

import math
from typing import Any

from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.pose.rotations import heading_quaternion, quat2mat


def read_pose(message: Any, up: str = "z") -> Pose | None:
    """Return the pose on the floor, or None if it is not finite or has no orientation.

    A y-up world maps to ours as (x, y, z) to (x, -z, y). The heading is that of the body's x axis.
    """
    p, q = message.position, message.orientation
    if not (abs(p.x) + abs(p.y) + abs(p.z) < 1e100 and 0.5 < math.hypot(q.w, q.x, q.y, q.z) < 2.0):
        return None
    x, y, z = quat2mat((q.w, q.x, q.y, q.z))[:, 0].tolist()
    if up == "y":
        return Pose(p.x, -p.z, math.atan2(-z, x))
    return Pose(p.x, p.y, math.atan2(y, x))


def read_tilt(message: Any, up: str) -> float:
    """Return how far a pose that `read_pose` accepts leans, in rad.

    In a y-up world a rigid body may be defined with either its y or its z axis up.
    """
    q = message.orientation
    axes = quat2mat((q.w, q.x, q.y, q.z))
    upright = max(axes[1, 1:]) if up == "y" else axes[2, 2]
    return math.acos(min(max(upright, -1.0), 1.0))


def write_pose(message: Any, pose: Pose) -> None:
    """Fill in a geometry_msgs/Pose."""
    message.position.x, message.position.y = float(pose.x), float(pose.y)
    write_heading(message.orientation, pose.heading)


def write_heading(q: Any, heading: float) -> None:
    """Fill in a geometry_msgs/Quaternion."""
    q.w, q.x, q.y, q.z = heading_quaternion(heading).tolist()


def write_stamp(stamp: Any, time: float) -> None:
    """Fill in a builtin_interfaces/Time, from s. A time before zero is zero."""
    whole, part = divmod(max(time, 0.0), 1.0)
    stamp.sec, stamp.nanosec = int(whole), int(part * 1e9)


def seconds(stamp: Any) -> float:
    """Return a builtin_interfaces/Time in s."""
    return stamp.sec + 1e-9 * stamp.nanosec
