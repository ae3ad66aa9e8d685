"""Between LaserScan and the scans of `robots/`."""

from __future__ import annotations

from array import array

import numpy as np
from sensor_msgs.msg import LaserScan

from atf_ros.nodes.messages import topics
from atf_ros.nodes.messages.poses import seconds, write_stamp
from atf_ros.robots.lidar.scan import Mount, Scan
from atf_ros.scenario.assembly import interface_of
from atf_ros.scenario.model import Scenario


def scan_topic(scenario: Scenario, robot: int) -> str:
    """Return where a robot's scans are published, if they are."""
    wanted = interface_of(scenario, robot).scan
    return topics.of(scenario.names[robot], topics.SCAN if wanted in ("auto", "none") else wanted)


def read_scan(message: LaserScan, mount: Mount) -> Scan:
    """Return a message's scan."""
    angles, limits = (
        (message.angle_min, message.angle_increment),
        (message.range_min, message.range_max),
    )
    times = seconds(message.header.stamp), abs(message.time_increment) * len(message.ranges)
    return Scan(np.asarray(message.ranges), *angles, *limits, mount, *times)


def write_scan(scan: Scan) -> LaserScan:
    """Return a scan's message, without its frame."""
    message = LaserScan(
        angle_min=scan.first_angle,
        angle_max=scan.first_angle + scan.angle_step * (len(scan.ranges) - 1),
        angle_increment=scan.angle_step,
        time_increment=scan.sweep_time / len(scan.ranges),
        scan_time=scan.sweep_time,
        range_min=scan.least_range,
        range_max=scan.most_range,
        ranges=array("f", scan.ranges.astype(np.float32).tobytes()),
    )
    write_stamp(message.header.stamp, scan.stamp)
    return message
