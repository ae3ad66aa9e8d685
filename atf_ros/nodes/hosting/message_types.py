"""Makes our message types known to DDS before it discovers anyone.

From Kilted on, Fast DDS asks a peer about any type that this process has yet to use. That lookup
can be lost, and the peer's endpoint then never matches. A type that is known needs no lookup.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version

import rclpy

from atf_ros.nodes.hosting import discovery, security

_TYPES = {
    "diagnostic_msgs": "DiagnosticArray",
    "geometry_msgs": "PointStamped PoseStamped PoseWithCovarianceStamped Twist TwistStamped",
    "nav_msgs": "OccupancyGrid Odometry",
    "rosgraph_msgs": "Clock",
    "sensor_msgs": "BatteryState Joy LaserScan",
    "std_msgs": "Bool Float64 Float64MultiArray String",
    "tf2_msgs": "TFMessage",
    "visualization_msgs": "MarkerArray",
}
_KILTED_RCLPY = 9
#: Such a context meets no server, and needs neither keys nor a place in a policy.
_ISOLATED = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "OFF", discovery.SERVERS: "", security.ENABLE: ""}


def register_types() -> None:
    """Use each type once, in a context that discovers nobody. The process remembers them."""
    with suppress(PackageNotFoundError):
        if int(version("rclpy").split(".")[0]) < _KILTED_RCLPY:
            return
    context = rclpy.Context()
    with _isolated():
        context.init(args=[], initialize_logging=False)
        node = rclpy.create_node("atf_message_types", context=context, enable_rosout=False)
    for package, names in _TYPES.items():
        with suppress(ImportError):  # tf2_msgs has no wheel.
            for name in names.split():
                node.create_publisher(
                    getattr(import_module(f"{package}.msg"), name), f"~/{name}", 1
                )
    node.destroy_node()
    context.shutdown()


@contextmanager
def _isolated() -> Iterator[None]:
    former = {key: os.environ[key] for key in _ISOLATED if key in os.environ}
    os.environ.update(_ISOLATED)
    try:
        yield
    finally:
        for key in _ISOLATED.keys() - former.keys():
            del os.environ[key]
        os.environ.update(former)
