"""What atf doctor finds: this host's ROS settings, and the topics that each robot needs."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan

from atf_ros.nodes.console import scan_examination
from atf_ros.nodes.console.accessory_examination import Accessories
from atf_ros.nodes.console.listener import Heard, Listener
from atf_ros.nodes.console.plant_examination import PlantTopics
from atf_ros.nodes.console.roll_call import ANNOUNCEMENT_PERIOD, TIMEOUT
from atf_ros.nodes.hosting import discovery
from atf_ros.nodes.hosting.builds import mismatch
from atf_ros.nodes.hosting.distro import ros_distro
from atf_ros.nodes.messages import qos, topics
from atf_ros.nodes.messages.poses import read_pose, read_tilt
from atf_ros.nodes.messages.scans import scan_topic
from atf_ros.nodes.robot import wiring
from atf_ros.nodes.robot.sensor_topics import SensorTopics
from atf_ros.robots.lidar.scan_input import NO_FIRST_SCAN
from atf_ros.robots.pose.diagnosis import ZEROS
from atf_ros.robots.pose.frames import ORIGIN, Pose
from atf_ros.robots.pose.start_check import ON_MARK, StartCheck, not_level
from atf_ros.robots.settings import SAFETY
from atf_ros.scenario.assembly import why_amcl_misreads
from atf_ros.scenario.model import BaseInterface, Scenario
from atf_ros.version import __version__

OK, NOTE, PROBLEM = "ok", "note", "PROBLEM"
#: A topic's rate is counted for at least this long, in s.
_COUNTING_TIME = 2.0
_DISCOVERY_SETTINGS = (
    "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY", "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER", "ROS_SUPER_CLIENT", "ROS2_EASY_MODE", "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE", "CYCLONEDDS_URI",
)  # fmt: skip


class Finding(NamedTuple):
    """One line of the report."""

    who: str
    what: str
    level: str
    text: str


def examine(scenario: Scenario | None) -> list[Finding]:
    """Listen for a few seconds. Without a scenario, look at whatever has a base's topics."""
    # Read first, since starting a node may set CYCLONEDDS_URI.
    settings = {key: value for key in _DISCOVERY_SETTINGS if (value := os.environ.get(key))}
    with Listener() as listener:
        robots = _find_robots(listener, scenario)
        found = [finding for robot in robots for finding in robot.findings()]
        if not robots:
            why = "no namespace has odom or cmd_vel; is a bringup running, in this domain?"
            found.append(Finding("robots", "", PROBLEM, why))
        unexpected = [
            space for space in listener.namespaces() if space not in [r.name for r in robots]
        ]
        unseen = not robots or not all(robot.is_seen for robot in robots)
        if unexpected and unseen:
            listed = ", ".join(f"/{space}" for space in unexpected[:10])
            advice = "each base needs a namespace, which must be its robot's name in the scenario"
            found.append(
                Finding("robots", "", NOTE, f"there is a base's topic under {listed}; {advice}")
            )
        return [*_this_host(listener.middleware, settings, unseen), *found]


def _find_robots(listener: Listener, scenario: Scenario | None) -> list[_Robot]:
    """Listen until every process has announced itself, and longer while a robot is missing."""
    began = last_discovery = time.monotonic()
    while True:
        listener.spin(0.2)
        known, now = len(listener.heard), time.monotonic()
        names = scenario.names if scenario else filter(None, listener.namespaces())
        robots = [_Robot(listener, name, scenario) for name in names]
        last_discovery = now if len(listener.heard) > known else last_discovery
        all_seen = robots and all(robot.is_seen and robot.accessories.is_heard for robot in robots)
        enough = ANNOUNCEMENT_PERIOD + (_COUNTING_TIME if all_seen else TIMEOUT)
        if now - began >= enough and now - last_discovery >= _COUNTING_TIME:
            return robots


def _this_host(middleware: str, settings: dict[str, str], robots_unseen: bool) -> Iterator[Finding]:
    yield Finding("this host", "atf_ros", OK, __version__)
    yield Finding("this host", "distro", OK, ros_distro())
    yield Finding("this host", "middleware", OK, middleware)
    yield Finding("this host", "domain", OK, os.environ.get("ROS_DOMAIN_ID") or "0")
    listed = ", ".join(f"{key}={value}" for key, value in settings.items())
    yield Finding("this host", "discovery", OK, listed or "multicast on the subnet")
    if robots_unseen:
        for advice in _discovery_problems(settings):
            yield Finding("this host", "discovery", PROBLEM, advice)


def _discovery_problems(settings: dict[str, str]) -> Iterator[str]:
    reach, humble = settings.get("ROS_AUTOMATIC_DISCOVERY_RANGE"), ros_distro() == "humble"
    if settings.get("ROS_LOCALHOST_ONLY") == "1":
        yield "ROS_LOCALHOST_ONLY=1 hides every other host; unset it"
    elif not humble and (
        reach == "OFF" or (reach == "LOCALHOST" and "ROS_STATIC_PEERS" not in settings)
    ):
        yield f"the range {reach} hides every other host; unset it, or list static peers"
    if "ROS_STATIC_PEERS" in settings and humble:
        yield "Humble ignores ROS_STATIC_PEERS; see Many hosts in docs/performance.md"
    elif "ROS_STATIC_PEERS" in settings and reach in (None, "SUBNET"):
        yield (
            "static peers find only four processes on each host; set "
            "ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST, and list every host"
        )
    if discovery.servers(settings):
        yield (
            f"only the clients of these servers are seen; list every robot's in {discovery.SERVERS}"
            ", or unset it to see a simulated swarm"
        )


class _Robot:
    """Subscribes to what has appeared of one robot's topics."""

    def __init__(self, listener: Listener, name: str, scenario: Scenario | None) -> None:
        self._listener, self._node = listener, listener.node
        self.name, self._scenario = name, scenario
        self._index = scenario.names.index(name) if scenario else 0
        given = scenario.interfaces if scenario else {}
        self._interface = interface = given.get(self._index, BaseInterface())
        self._source, self._odom = wiring.pose_topics(name, interface)
        self._scan = scan_topic(scenario, self._index) if scenario else topics.of(name, topics.SCAN)
        self._world_pose: Pose | None = None
        self._cmd_vel = wiring.command_topic(name, interface)
        self.accessories = Accessories(listener, name, interface.enable)
        self._sensors = None
        if scenario is not None and scenario.sensors:
            if name not in listener.sensors:
                found = SensorTopics(self._node, scenario, self._index, time.monotonic, False)
                listener.sensors[name] = found
            self._sensors = listener.sensors[name]
            self._sensors.look()
        self._plant = None
        if scenario is not None and scenario.plants is not None:
            self._plant = PlantTopics(listener, scenario, self._index)
            return
        listener.listen(Odometry, self._odom)
        listener.listen(LaserScan, self._scan)
        if interface.source == "mocap":
            listener.listen(PoseStamped, self._source)
        elif interface.source == "amcl":
            listener.listen(PoseWithCovarianceStamped, self._source, qos.LATCHED)

    @property
    def is_seen(self) -> bool:
        """Whether DDS has found its pose source, its base, and a lidar that it must have."""
        heard, needs_scan = self._listener.heard, self._interface.scan not in ("auto", "none")
        has_base = bool(self._node.get_subscriptions_info_by_topic(self._cmd_vel))
        if self._sensors is not None and self._sensors.readings.problem(time.monotonic()):
            return False
        if self._plant is not None:
            return self._plant.is_seen
        return self._source in heard and has_base and (self._scan in heard or not needs_scan)

    def findings(self) -> Iterator[Finding]:
        """Judge what was heard."""
        if self._plant is None:
            yield from self._base_findings()
        of_plant = () if self._plant is None else self._plant.findings()
        for what, is_problem, text in (*of_plant, *self.accessories.findings()):
            yield self._finding(what, PROBLEM if is_problem else OK, text)
        yield from self._sensor_findings()
        if (build := self._listener.builds.get(self.name)) is not None:
            why = mismatch(*build)
            yield self._finding("atf robot", PROBLEM if why else OK, why or " on ".join(build))

    def _base_findings(self) -> Iterator[Finding]:
        source = self._interface.source
        if source != "mocap":
            yield self._finding("pose", *self._pose(self._odom, "Odometry"))
        if source == "mocap":
            yield self._finding("pose", *self._pose(self._source, "PoseStamped"))
        elif source == "amcl":
            yield self._finding("pose", *self._correction())
        yield self._finding("scan", *self._lidar())
        yield self._finding("cmd_vel", *self._base())

    def _sensor_findings(self) -> Iterator[Finding]:
        if self._sensors is None:
            return
        readings = self._sensors.readings
        for key, sensor in readings.sensors.items():
            if why := readings.problem(time.monotonic(), key):
                yield self._finding("sensor", PROBLEM, f"{key}, on {why}")
            else:
                kind, value = self._sensors.found[key][0].rpartition("/")[2], readings.values[key]
                shown = np.array2string(value, precision=4, threshold=6)
                yield self._finding(
                    "sensor", OK, f"{key}, on {sensor.topic}, {kind}, reads {shown}"
                )

    def _finding(self, what: str, level: str, text: str) -> Finding:
        return Finding(self.name, what, level, text)

    def _heard(self, topic: str) -> Heard:
        return self._listener.heard.get(topic, Heard())

    def _pose(self, topic: str, kind: str) -> tuple[str, str]:
        heard, captured = self._heard(topic), kind == "PoseStamped"
        message = heard.last and (heard.last.pose if captured else heard.last.pose.pose)
        if message is None or read_pose(message) is None:
            return PROBLEM, f"{topic}: {wiring.why_no_pose(self._node, self.name, topic, kind)}"
        facts = f"{topic}, {kind}, {heard.rate:.0f} Hz"
        if heard.rate * SAFETY.pose_timeout < 1.0:
            return (
                PROBLEM,
                f"{facts}: a robot stops after {SAFETY.pose_timeout} s without one; "
                "publish it faster",
            )
        return self._placed(facts, message, self._interface.up) if captured else (OK, facts)

    def _correction(self) -> tuple[str, str]:
        if self._scenario and (why := why_amcl_misreads(self._scenario, self._index)):
            return PROBLEM, why
        if (last := self._heard(self._source).last) is None or read_pose(last.pose.pose) is None:
            return PROBLEM, f"{self._source}: {wiring.NO_INITIAL_POSE}"
        return self._placed(f"{self._source}, PoseWithCovarianceStamped", last.pose.pose, "z")

    def _placed(self, facts: str, message: Any, up: str) -> tuple[str, str]:
        """Make a robot's own checks of a world pose before it sets off."""
        scenario, pose = self._scenario, read_pose(message, up)
        assert scenario is not None and pose is not None
        self._world_pose = pose
        start = StartCheck(scenario.names, scenario.start, scenario.workspace.arena, self._index)
        is_hidden = pose == ORIGIN and abs(complex(*scenario.start[self._index])) > ON_MARK
        if why := ZEROS if is_hidden else not_level(read_tilt(message, up)) or start.refusal(pose):
            return PROBLEM, f"{facts}: {why}"
        return (NOTE, f"{facts}: {notice}") if (notice := start.notice(pose)) else (OK, facts)

    def _lidar(self) -> tuple[str, str]:
        heard, wanted = self._heard(self._scan), self._interface.scan
        if wanted == "none":
            return NOTE, f"none is used, so {wiring.BLIND}"
        if wanted == "auto" and not self._node.count_publishers(self._scan):
            return (
                NOTE,
                f"nothing publishes {self._scan}, so {wiring.BLIND}; start the lidar's "
                "driver, or set scan to its topic",
            )
        if heard.rate * SAFETY.scan_timeout < 1.0:
            return PROBLEM, f"{self._scan}: {NO_FIRST_SCAN}"
        facts = f"{self._scan}, LaserScan of {len(heard.last.ranges)} beams, {heard.rate:.0f} Hz"
        # A running robot has moved, and heard its teammates, so it knows better.
        if (report := self._listener.controllers.get(self.name)) is not None and report.pose:
            problem, remark = scan_examination.reported(report)
        else:
            where = self._scenario, self._index, self._world_pose
            problem, remark = scan_examination.judged(*where, heard, self._heard(self._odom))
        if problem or remark:
            return PROBLEM if problem else NOTE, f"{facts}: {problem or remark}"
        return OK, facts

    def _base(self) -> tuple[str, str]:
        subscriptions = self._node.get_subscriptions_info_by_topic(self._cmd_vel)
        if (
            why := wiring.why_no_base(self.name, self._interface.cmd_vel, subscriptions)
        ) is not None:
            return PROBLEM, f"{self._cmd_vel}: {why}"
        wanted = wiring.types_wanted(subscriptions)
        kinds = [
            kind.rpartition("/")[2] for kind, choice in wiring.CHOICES.items() if choice in wanted
        ]
        return OK, f"{self._cmd_vel}, {' and '.join(kinds)}"
