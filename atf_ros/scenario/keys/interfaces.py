"""Reads how each robot is driven and what it senses with, and checks that against the rest."""

from __future__ import annotations

import math

from atf_ros.scenario.assembly import interface_of, why_amcl_misreads
from atf_ros.scenario.draft import Draft
from atf_ros.scenario.model import BaseInterface, Scenario
from atf_ros.scenario.notices import warn

_OWN_KEYS = (
    "cmd_vel",
    "cmd_vel_topic",
    "odom_topic",
    "scan",
    "scan_mount",
    "lidar",
    "enable",
    "host",
)
#: The topics that no two robots may share: each one's key, what it carries, and its default.
_TOPICS = (
    (("pose", "topic"), "pose", ""),
    (("odom_topic",), "odometry", "odom"),
    (("cmd_vel_topic",), "command topic", "cmd_vel"),
)


def read_interfaces(draft: Draft) -> dict[int, BaseInterface]:
    """Return each listed robot's."""
    interfaces, users = {}, dict[str, tuple[int, object]]()
    for robot, keys in draft.records("robots"):
        pose = draft.get("robots", robot, "pose") or {}
        own = {key: keys[key] for key in _OWN_KEYS if key in keys}
        interfaces[robot] = BaseInterface(**own, **pose)
        for path, what, usual in _TOPICS:
            given = draft.get("robots", robot, *path)
            if not (topic := given or usual):
                continue
            topic = topic if topic.startswith("/") else f"/{keys.get('name', robot)}/{topic}"
            other, was_given = users.setdefault(topic, (robot, given))
            if other != robot and (given or was_given):
                message = f"{topic} is also the {what} of robots.{other}; give each its own"
                draft.mistakes.add(("robots", robot, *(path if given else ())), message)
        roll = (draft.get("robots", robot, "scan_mount") or [])[3:]
        if roll and abs(math.sin(roll[0])) > 0.05:
            message = "a lidar must be level; write a roll of 0, or 3.1416 for upside down"
            draft.mistakes.add(("robots", robot, "scan_mount"), message)
    return interfaces


def check_sensors(draft: Draft, scenario: Scenario) -> None:
    """Note accidents of sensors that a robot lacks, and warn of a map that AMCL would misread."""
    if scenario.fleet is None:
        return
    for number, keys in draft.records("events"):
        if not (kind := keys.get("kind", "")).startswith(("lidar_", "amcl_")):
            continue
        name = keys["fault"]
        robot = scenario.names.index(name)
        interface, vehicle = interface_of(scenario, robot), scenario.fleet[robot]
        has_lidar = (
            vehicle.safety and interface.scan != "none" and (interface.lidar or vehicle.lidar)
        )
        if kind.startswith("lidar_") and not has_lidar:
            message = f"{name} uses no lidar; that takes wheels or a lidar key, and the filter"
            draft.mistakes.add(("events", number, "kind"), message)
        elif kind.startswith("amcl_") and interface.source != "amcl":
            message = f"{name} has no AMCL; give it pose: {{source: amcl}}"
            draft.mistakes.add(("events", number, "kind"), message)
    reasons = (why_amcl_misreads(scenario, robot) for robot in scenario.interfaces)
    if why := next(filter(None, reasons), None):
        warn(f"{why}. Until then atf robot refuses a robot that uses AMCL")
