"""The Nav2 nodes that localise one TurtleBot3 whose bringup has a namespace.

Nav2's own launch file looks for odom and base_footprint on /NAME/tf. Such a TurtleBot3 publishes
NAME/odom and NAME/base_footprint, on /tf.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from atf_ros.exceptions import InputError
from atf_ros.nodes.launching.processes import robot_index
from atf_ros.nodes.messages import topics
from atf_ros.scenario.assembly import fleet_of, interface_of, lidar_mount, why_amcl_misreads
from atf_ros.scenario.maps import read_map_file
from atf_ros.scenario.model import Scenario

_TURTLEBOT3 = "burger", "waffle"


class OtherNode(NamedTuple):
    """A node of another package."""

    package: str
    executable: str
    name: str
    parameters: Mapping[str, Any]
    arguments: Sequence[str] = ()
    remappings: Sequence[tuple[str, str]] = ()


def amcl_nodes(scenario: Scenario, name: str, folder: Path) -> tuple[str, list[OtherNode]]:
    """Return the namespace and the nodes. The file for map_server is written into `folder`."""
    robot = robot_index(scenario, name)
    name, interface = scenario.names[robot], interface_of(scenario, robot)
    if why := _refusal(scenario, robot):
        raise InputError(why)
    # As this package has read it, so that both go by one map.
    keys, map_file = read_map_file(Path(scenario.document["map"]["file"])), folder / "map.yaml"
    map_file.write_text(keys.as_text(keys.image), encoding="utf-8")

    pose = topics.of(name, interface.topic or topics.AMCL_POSE)
    scan = topics.SCAN if interface.scan in ("auto", "none") else interface.scan
    base = f"{name}/base_footprint"
    amcl = {
        "odom_frame_id": f"{name}/odom",
        "base_frame_id": base,
        "scan_topic": topics.of(name, scan),
        # The default model weighs its particles so evenly that it trailed odometry by 22 cm.
        "laser_model_type": "likelihood_field_prob",
    }
    # An LDS-01 or LDS-03 labels its scans base_scan, with no namespace. A frame has one parent, so
    # each robot's AMCL is told of that one on a topic of its own.
    own_statics = "/tf_static", topics.of(name, "atf/tf_static")
    mount = lidar_mount(scenario, robot)
    place = [f"--{axis}" for axis in ("x", "y", "yaw", "roll")]
    words = [word for pair in zip(place, map(str, mount), strict=True) for word in pair]
    lidar_frames = [
        OtherNode(
            "tf2_ros",
            "static_transform_publisher",
            f"atf_lidar_frame_{number}",
            {},
            [*words, "--frame-id", base, "--child-frame-id", frame],
            [own_statics],
        )
        for number, frame in enumerate(("base_scan", f"{name}/base_scan"))
    ]
    managed = {"autostart": True, "node_names": ["map_server", "amcl"]}
    return pose.rpartition("/")[0] or "/", [
        OtherNode("nav2_map_server", "map_server", "map_server", {"yaml_filename": str(map_file)}),
        OtherNode("nav2_amcl", "amcl", "amcl", amcl, (), [own_statics, (topics.AMCL_POSE, pose)]),
        OtherNode("nav2_lifecycle_manager", "lifecycle_manager", "amcl_manager", managed),
        *lidar_frames,
    ]


def _refusal(scenario: Scenario, robot: int) -> str | None:
    name = scenario.names[robot]
    if scenario.fleet is None or fleet_of(scenario)[robot].name not in _TURTLEBOT3:
        return (
            f"{name} is no TurtleBot3, so its frames are not known; use its vendor's localisation, "
            "such as turtlebot4_navigation's localization.launch.py"
        )
    if interface_of(scenario, robot).source != "amcl":
        return f"{name} would not use AMCL; give it pose: {{source: amcl}}"
    if scenario.workspace.floor is None:
        return "AMCL needs a map; give the scenario map: {file: room.yaml}"
    return why_amcl_misreads(scenario, robot)
