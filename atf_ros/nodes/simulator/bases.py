"""Kinematic bases, which offer each robot the odom, scan and cmd_vel topics of a real one."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan

from atf_ros.core.arrays import Array
from atf_ros.core.separation import least_separation
from atf_ros.nodes.hosting.node import AtfNode
from atf_ros.nodes.messages import qos, topics
from atf_ros.nodes.messages.packed import Packer
from atf_ros.nodes.messages.poses import write_pose, write_stamp
from atf_ros.nodes.messages.scans import scan_topic, write_scan
from atf_ros.nodes.simulator.physics import Physics
from atf_ros.robots.lidar.scan import Scan
from atf_ros.robots.wheels import Command
from atf_ros.scenario.assembly import fleet_of, interface_of
from atf_ros.scenario.model import Event
from atf_ros.sim.accidents import Accidents
from atf_ros.sim.firmware import FIRMWARE
from atf_ros.sim.lidars import Lidars
from atf_ros.sim.mobile_bases import make_bases
from atf_ros.sim.pose_sources import CAPTURE_TOPIC, PoseSources, simulated_sources
from atf_ros.sim.room import Room

#: An ideal base has no speed limit, so it stops if its command is this many periods old.
_IDEAL_TIMEOUT = 2.5
_POSE_TOPICS = {
    "mocap": (PoseStamped, CAPTURE_TOPIC, qos.RELIABLE),
    "amcl": (PoseWithCovarianceStamped, topics.AMCL_POSE, qos.LATCHED),
}


class SimulatedBases(Physics):
    """Every mobile robot's base, pose source and lidar."""

    measurement_topic, command_topic = topics.ODOM, topics.CMD_VEL

    def __init__(self, node: AtfNode, period: float) -> None:
        self._node = node
        scenario, fleet = node.scenario, fleet_of(node.scenario)
        self._bases = make_bases(scenario)
        self._commands = np.zeros((3, scenario.size))  # forward, turn, left
        self._commanded_at = np.full(scenario.size, -math.inf)
        self._timeout = np.where(fleet.column("has_limits"), math.inf, _IDEAL_TIMEOUT * period)
        self._holonomic = fleet.column("holonomic")
        self._odometry = [self._offer_base(robot) for robot in range(scenario.size)]
        self.measurements = [publisher for publisher, _ in self._odometry]
        self._pose_publishers = {
            robot: node.create_publisher(kind, topics.of(scenario.names[robot], topic), profile)
            for robot, source in enumerate(simulated_sources(scenario))
            if source in _POSE_TOPICS
            for kind, topic, profile in [_POSE_TOPICS[source]]
        }
        self._world_packer = Packer(topics.WORLD_FRAME)
        self._room = Room(scenario)
        self._accidents = Accidents(scenario.size)
        self._lidars = Lidars(scenario, self._room, self._accidents)
        self._scans = {
            robot: node.create_publisher(LaserScan, scan_topic(scenario, robot), qos.RELIABLE)
            for robot in self._lidars.fitted
        }
        self._sources = PoseSources(scenario, self._accidents)

    @property
    def x(self) -> Array:
        return self._bases.position

    @property
    def heading(self) -> Array:
        return self._bases.heading

    def apply(self, event: Event) -> None:
        self._accidents.apply(event, self.x, self.heading)

    def step(self, duration: float, elapsed: float, now: float) -> None:
        age = now - self._commanded_at
        forward, turn, left = self._commands * (age <= self._timeout)
        before = self.x.copy(), self.heading.copy()
        if duration > 0.0:
            command = Command(forward, turn, left * self._holonomic)
            self._bases.step(command, duration, age, self._accidents.traction(elapsed))
        stamp = self._node.stamp()
        self._publish_poses(before, max(duration, 1e-9), elapsed, stamp)
        for robot, scan in self._lidars.scans(self.x, self.heading, elapsed):
            self._publish_scan(robot, scan._replace(stamp=1e-9 * stamp + scan.stamp - elapsed))

    def gaps(self, elapsed: float) -> tuple[float, float]:
        clearance = self._room.least_clearance(self.x[None], np.array([elapsed]))
        return least_separation(self.x), clearance

    def _offer_base(self, robot: int) -> tuple[Any, Packer]:
        name, firmware = (
            self._node.scenario.names[robot],
            FIRMWARE.get(fleet_of(self._node.scenario)[robot].firmware),
        )
        stamped = interface_of(self._node.scenario, robot).cmd_vel == "stamped"
        profile = qos.NEWEST if firmware and firmware.is_best_effort else qos.RELIABLE
        self._node.listen(
            TwistStamped if stamped else Twist,
            topics.of(name, topics.CMD_VEL),
            partial(self._on_command, robot, stamped),
            profile if firmware else qos.NEWEST,
        )
        publisher = self._node.create_publisher(Odometry, topics.of(name, topics.ODOM), profile)
        return publisher, Packer(f"{name}/odom", f"{name}/base_footprint")

    def _on_command(self, robot: int, stamped: bool, message: Any) -> None:
        twist = message.twist if stamped else message
        command = twist.linear.x, twist.angular.z, twist.linear.y
        if math.isfinite(sum(command)):
            self._commands[:, robot] = command
            self._commanded_at[robot] = self._node.now()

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
        message.header.frame_id = f"{self._node.scenario.names[robot]}/base_scan"
        self._scans[robot].publish(message)
