"""Writes a real team's SROS 2 access control policy: who may use which topic and service."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple
from xml.etree import ElementTree

from atf_ros.nodes.messages import topics
from atf_ros.nodes.messages.scans import scan_topic
from atf_ros.nodes.robot import wiring
from atf_ros.scenario.assembly import interface_of
from atf_ros.scenario.model import Scenario

_EVERY_NODE = "/rosout", "/parameter_events"
_TRANSFORMS = "/tf", "/tf_static"
_BETWEEN_ROBOTS = topics.CHANGES, topics.FAULTS, topics.REQUESTS, topics.BEACONS
_FROM_THE_CONSOLE = (
    topics.COMMAND, topics.CHANGES, topics.E_OPT, topics.E_WZ, topics.COST, topics.MARKERS,
    topics.TERRAIN, topics.MAP, topics.DIAGNOSTICS, topics.DIAGNOSTICS_AGG, topics.CLICKED_POINT,
    "/initialpose", "/tf",
)  # fmt: skip


class _Rule(NamedTuple):
    verb: str  # publish or subscribe, for topics; request or reply, for services
    names: Iterable[str]  # in which * stands for any text
    verdict: str = "ALLOW"


def team_policy(scenario: Scenario) -> str:
    """Return the XML, with an enclave for the console, and for each robot and each base."""
    enclaves = {"/atf/console": _console(scenario)}
    for robot, name in enumerate(scenario.names):
        enclaves[f"/atf/robots/{name}"] = _robot(scenario, robot)
        enclaves[f"/atf/bases/{name}"] = _base(scenario, robot)
    policy = ElementTree.Element("policy", version="0.2.0")
    listed = ElementTree.SubElement(policy, "enclaves")
    for path, rules in enclaves.items():
        enclave = ElementTree.SubElement(listed, "enclave", path=path)
        # Permissions belong to a process, and every name is absolute, so one profile will do.
        profile = ElementTree.SubElement(
            ElementTree.SubElement(enclave, "profiles"), "profile", ns="/", node="atf"
        )
        for verb, names, verdict in rules:
            kind = "topic" if verb in ("publish", "subscribe") else "service"
            group = ElementTree.Element(f"{kind}s", {verb: verdict})
            for name in sorted(set(names)):
                ElementTree.SubElement(group, kind).text = name
            profile.extend([group] if len(group) else [])  # The schema allows no empty list.
    ElementTree.indent(policy)
    return ElementTree.tostring(policy, encoding="unicode")


def _robot(scenario: Scenario, robot: int) -> list[_Rule]:
    """For atf robot and its watchdog."""
    name, interface = scenario.names[robot], interface_of(scenario, robot)
    others = [other for other in scenario.names if other != name]
    sent = _each([name], topics.ESTIMATES, topics.POSE, topics.REFERENCE, topics.RELEASED)
    sent += [_command_topic(scenario, robot), *_each(others, topics.TEAMMATES)]
    sent += [topics.STATUS, topics.ANSWER, *_BETWEEN_ROBOTS, *_EVERY_NODE]
    heard = [f"/{name}/*", *_each(others, topics.ESTIMATES, topics.POSE)]
    heard += [*wiring.pose_topics(name, interface), scan_topic(scenario, robot)]
    heard += [sensor.topic for each in scenario.sensors[robot:][:1] for sensor in each.values()]
    heard += _each([name], interface.enable) if interface.enable else []
    heard += [topics.COMMAND, topics.CLOCK, *_BETWEEN_ROBOTS, "/parameter_events"]
    return [
        _Rule("publish", sent),
        _Rule("subscribe", heard),
        _Rule("reply", [f"/{name}/atf_*/*", "/atf_parameters/*"]),
        _Rule("request", _beside_amcl(scenario, robot, "request_nomotion_update")),
    ]


def _base(scenario: Scenario, robot: int) -> list[_Rule]:
    """For the drivers and AMCL, whose topics we cannot know: the namespace, less our own."""
    name, interface = scenario.names[robot], interface_of(scenario, robot)
    source, odom = wiring.pose_topics(name, interface)
    shared = f"/{name}/*", *_TRANSFORMS, *_EVERY_NODE
    sent = [*shared, odom, scan_topic(scenario, robot), topics.DIAGNOSTICS]
    sent += [source] if interface.source == "amcl" else []
    heard = [*shared, _command_topic(scenario, robot), scan_topic(scenario, robot), topics.CLOCK]
    ours = topics.ESTIMATES, topics.POSE, topics.REFERENCE, topics.RELEASED, topics.TEAMMATES
    return [
        _Rule("publish", _each([name], *ours, topics.TARGET), "DENY"),
        _Rule("publish", sent),
        _Rule("subscribe", [*heard, *_beside_amcl(scenario, robot, "initialpose")]),
        _Rule("reply", [f"/{name}/*", *_beside_amcl(scenario, robot, "request_nomotion_update")]),
        _Rule("request", [f"/{name}/*"]),
    ]


def _console(scenario: Scenario) -> list[_Rule]:
    """For the monitor, the other commands and rviz. It hears everything, and drives no base."""
    sent = [*_FROM_THE_CONSOLE, *_EVERY_NODE, *_each(scenario.names, topics.TARGET)]
    for robot in range(scenario.size):
        sent += _beside_amcl(scenario, robot, "initialpose")
    return [
        _Rule("publish", sent),
        _Rule("subscribe", ["/*"]),
        _Rule("reply", ["/*"]),  # Tools give their nodes random names.
        _Rule("request", ["/atf_monitor/*", *_each(scenario.names, "atf_*/*")]),
    ]


def _each(robots: Iterable[str], *relative: str) -> list[str]:
    return [topics.of(robot, topic) for robot in robots for topic in relative]


def _command_topic(scenario: Scenario, robot: int) -> str:
    name = scenario.names[robot]
    if scenario.plants is not None:
        return topics.of(name, topics.INPUT)
    return wiring.command_topic(name, interface_of(scenario, robot))


def _beside_amcl(scenario: Scenario, robot: int, last: str) -> list[str]:
    interface = interface_of(scenario, robot)
    source, _ = wiring.pose_topics(scenario.names[robot], interface)
    return [f"{source.rpartition('/')[0]}/{last}"] if interface.source == "amcl" else []
