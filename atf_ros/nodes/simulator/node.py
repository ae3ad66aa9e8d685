"""The kinematic simulator: offers each robot the odom, scan and cmd_vel topics of a real base."""

from __future__ import annotations

import math
import os
import time
from array import array
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Float64MultiArray, MultiArrayDimension, String

from atf_ros.core.separation import least_separation
from atf_ros.exceptions import InputError
from atf_ros.nodes.hosting import name_locks
from atf_ros.nodes.hosting.change_link import ChangeLink
from atf_ros.nodes.hosting.node import AtfNode, Host
from atf_ros.nodes.hosting.settings import Settings
from atf_ros.nodes.messages import qos, reports, topics
from atf_ros.nodes.messages.changes import SCRIPTED
from atf_ros.nodes.messages.packed import Packer
from atf_ros.nodes.messages.poses import write_pose, write_stamp
from atf_ros.nodes.messages.scans import scan_topic, write_scan
from atf_ros.nodes.simulator.sensors import SimulatedSensors
from atf_ros.robots.lidar.scan import Scan
from atf_ros.robots.pose_feed import POSE_PERIOD
from atf_ros.robots.wheels import Command
from atf_ros.scenario.assembly import fleet_of, interface_of
from atf_ros.scenario.timeline import Timeline
from atf_ros.sim.accidents import Accidents
from atf_ros.sim.firmware import FIRMWARE
from atf_ros.sim.lidars import Lidars
from atf_ros.sim.mobile_bases import make_bases
from atf_ros.sim.pose_sources import CAPTURE_TOPIC, PoseSources, simulated_sources
from atf_ros.sim.room import Room

SETTINGS = Settings

#: Before the swarm starts, discovery gets this long, in s, to reveal real bases of the same names:
#: on localhost, and on a network. The lookout then goes on, with this period.
_LOCAL_LOOKOUT, _NETWORK_LOOKOUT, _LOOKOUT_PERIOD = 0.5, 5.0, 0.5
#: The swarm starts without the missing robots, or the monitor, this long after the last came, in s.
_ROBOT_WAIT, _MONITOR_WAIT = 15.0, 5.0
#: On a busy machine simulated time slows down, rather than leap by more than this many periods.
_LONGEST_STEP = 1.5
#: An ideal base has no speed limit, so it stops if its command is this many periods old.
_IDEAL_TIMEOUT = 2.5
_POSE_TOPICS = {
    "mocap": (PoseStamped, CAPTURE_TOPIC, qos.RELIABLE),
    "amcl": (PoseWithCovarianceStamped, topics.AMCL_POSE, qos.LATCHED),
}


def build(host: Host) -> list[list[AtfNode]]:
    """Make the simulator node."""
    if not host.settings.simulated:
        raise InputError("parameter swarm is missing: give the robots and the simulator one word")
    name_locks.lock_names(host.scenario.names)
    return [[SimulatorNode(host)]]


class SimulatorNode(AtfNode):
    """Steps every base, and publishes the true poses for the monitor."""

    def __init__(self, host: Host) -> None:
        super().__init__("atf_simulator", host)
        scenario, fleet = self.scenario, fleet_of(self.scenario)
        self._bases = make_bases(scenario)
        self._period = min(1.0 / float(scenario.rates.max()), POSE_PERIOD)
        self._commands = np.zeros((3, scenario.size))  # forward, turn, left
        self._commanded_at = np.full(scenario.size, -math.inf)
        self._timeout = np.where(
            fleet.column("has_limits"), math.inf, _IDEAL_TIMEOUT * self._period
        )
        self._holonomic = fleet.column("holonomic")
        self._odometry = [self._offer_base(robot) for robot in range(scenario.size)]
        self._pose_publishers = {
            robot: self.create_publisher(kind, topics.of(scenario.names[robot], topic), profile)
            for robot, source in enumerate(simulated_sources(scenario))
            if source in _POSE_TOPICS
            for kind, topic, profile in [_POSE_TOPICS[source]]
        }
        self._world_packer = Packer(topics.WORLD_FRAME)
        self._room = Room(scenario)
        self._accidents = Accidents(scenario.size)
        self._lidars = Lidars(scenario, self._room, self._accidents)
        self._scans = {
            robot: self.create_publisher(LaserScan, scan_topic(scenario, robot), qos.RELIABLE)
            for robot in self._lidars.fitted
        }
        self._truths = self.create_publisher(Float64MultiArray, topics.TRUTH, qos.RELIABLE)
        self._truth = Float64MultiArray()
        self._truth.layout.dim = [MultiArrayDimension(label=host.settings.swarm)]
        self._starts = self.create_publisher(String, topics.START, qos.LATCHED)
        self._made_at = self._progress_at = time.monotonic()
        local = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST"
        self._lookout = _LOCAL_LOOKOUT if local else _NETWORK_LOOKOUT
        self._present = 0
        self._timeline, self._sources = Timeline(scenario), PoseSources(scenario, self._accidents)
        self._changes, self._sensors = ChangeLink(self), SimulatedSensors(self, self._timeline)
        self._orders = self.create_publisher(String, topics.COMMAND, qos.RELIABLE)
        self._started: float | None = None
        self._last_step = self._looked_at = 0.0
        self.every(self._period, self._tick)

    def _offer_base(self, robot: int) -> tuple[Any, Packer]:
        name, firmware = (
            self.scenario.names[robot],
            FIRMWARE.get(fleet_of(self.scenario)[robot].firmware),
        )
        stamped = interface_of(self.scenario, robot).cmd_vel == "stamped"
        profile = qos.NEWEST if firmware and firmware.is_best_effort else qos.RELIABLE
        self.listen(
            TwistStamped if stamped else Twist,
            topics.of(name, topics.CMD_VEL),
            partial(self._on_command, robot, stamped),
            profile if firmware else qos.NEWEST,
        )
        publisher = self.create_publisher(Odometry, topics.of(name, topics.ODOM), profile)
        return publisher, Packer(f"{name}/odom", f"{name}/base_footprint")

    def _on_command(self, robot: int, stamped: bool, message: Any) -> None:
        twist = message.twist if stamped else message
        command = twist.linear.x, twist.angular.z, twist.linear.y
        if math.isfinite(sum(command)):
            self._commands[:, robot] = command
            self._commanded_at[robot] = self.now()

    def _tick(self) -> None:
        if self._started is None or self.now() - self._looked_at >= _LOOKOUT_PERIOD:
            self._looked_at = self.now()
            self._refuse_namesakes()
        if self._started is None and not self._start():
            return
        assert self._started is not None
        now = self.now()
        duration = min(max(now - self._last_step, 0.0), _LONGEST_STEP * self._period)
        self._last_step = now
        age = now - self._commanded_at
        forward, turn, left = self._commands * (age <= self._timeout)
        before = self._bases.position.copy(), self._bases.heading.copy()
        self._play_events(elapsed := now - self._started)
        if duration > 0.0:
            command = Command(forward, turn, left * self._holonomic)
            self._bases.step(command, duration, age, self._accidents.traction(elapsed))
        stamp = self.stamp()
        self._publish_poses(before, max(duration, 1e-9), elapsed, stamp)
        position, heading = self._bases.position, self._bases.heading
        self._sensors.publish(self._changes.current[1], position, elapsed)
        for robot, scan in self._lidars.scans(position, heading, elapsed):
            self._publish_scan(robot, scan._replace(stamp=1e-9 * stamp + scan.stamp - elapsed))
        clearance = self._room.least_clearance(position[None], np.array([elapsed]))
        header = [elapsed, least_separation(position), clearance]
        self._truth.data = array("d", np.concatenate((header, position.ravel(), heading)).tobytes())
        self._truths.publish(self._truth)

    def _play_events(self, elapsed: float) -> None:
        for event in self._timeline.advance(elapsed):
            self._accidents.apply(event, self._bases.position, self._bases.heading)
            if event.action == "set":
                self._changes.play(list(event.overrides), SCRIPTED)
            if event.action == "go":
                order = reports.Order("go", repr(event), [self.scenario.names[event.robots[0]]])
                self._orders.publish(String(data=reports.encode(order)))

    def _publish_poses(
        self, before: tuple[Any, Any], duration: float, elapsed: float, stamp: int
    ) -> None:
        bases = self._bases
        velocity = (bases.position - before[0]) / duration
        cosine, sine = np.cos(bases.heading), np.sin(bases.heading)
        odometry, captures, corrections = self._sources.read(*bases.measure(), elapsed)
        speeds = np.column_stack(
            (
                velocity[:, 0] * cosine + velocity[:, 1] * sine,
                (velocity[:, 1] * cosine - velocity[:, 0] * sine) * self._holonomic,
                (bases.heading - before[1]) / duration,
            )
        ).tolist()
        messages: list[tuple[Any, Any]] = [
            (publisher, packer.odometry(stamp, pose, *speed))
            for (publisher, packer), pose, speed in zip(
                self._odometry, odometry, speeds, strict=True
            )
            if pose is not None
        ]
        messages += [
            (self._pose_publishers[robot], self._world_packer.pose(stamp, *pose, tilt))
            for robot, (pose, tilt) in captures.items()
        ]
        for robot, (pose, of_time) in corrections.items():
            correction = PoseWithCovarianceStamped()
            correction.header.frame_id = topics.WORLD_FRAME
            write_stamp(correction.header.stamp, 1e-9 * stamp + of_time - elapsed)
            write_pose(correction.pose.pose, pose)
            messages.append((self._pose_publishers[robot], correction))
        # In one burst, so that the robots' processes wake once for many.
        for publisher, message in messages:
            publisher.publish(message)

    def _publish_scan(self, robot: int, scan: Scan) -> None:
        message = write_scan(scan)
        message.header.frame_id = f"{self.scenario.names[robot]}/base_scan"
        self._scans[robot].publish(message)

    def _refuse_namesakes(self) -> None:
        """End the swarm if another base has one of its names, since it would be driven too."""
        publishers = {
            n: self.count_publishers(topics.of(n, topics.ODOM)) for n in self.scenario.names
        }
        name_locks.refuse_if_any([name for name, count in publishers.items() if count > 1])

    def _start(self) -> bool:
        """Start once the robots are there, unless their names are already in use."""
        names, waited = self.scenario.names, time.monotonic()
        missing = [
            name
            for name, (publisher, _) in zip(names, self._odometry, strict=True)
            if not publisher.get_subscription_count()
            or not self.count_publishers(topics.of(name, topics.CMD_VEL))
        ]
        if len(names) - len(missing) > self._present:
            self._present, self._progress_at = len(names) - len(missing), waited
        idle = waited - self._progress_at
        # The monitor should see the start, but no robot needs it.
        monitor_due = not self._truths.get_subscription_count() and idle < _MONITOR_WAIT
        if (
            waited - self._made_at < self._lookout
            or (missing and idle < _ROBOT_WAIT)
            or monitor_due
        ):
            return False
        if missing:
            self.complain("missing", f"starting without {', '.join(missing[:10])}")
        self._started = self._last_step = self.now()
        start = reports.Start(self.host.settings.swarm, self._started)
        self._starts.publish(String(data=reports.encode(start)))
        return True
