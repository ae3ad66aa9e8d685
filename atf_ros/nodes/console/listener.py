"""Listens to the network for atf doctor. It publishes nothing."""

from __future__ import annotations

import os
import time
from collections import deque
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.utilities import get_rmw_implementation_identifier
from std_msgs.msg import String

from atf_ros.nodes.hosting.process import ros_context
from atf_ros.nodes.messages import qos, reports, topics
from atf_ros.nodes.robot.sensor_topics import SensorTopics


@dataclass
class Heard:
    """The messages of one topic."""

    times: list[float] = field(default_factory=list)
    messages: deque[Any] = field(default_factory=lambda: deque(maxlen=5))  # the last few

    @property
    def last(self) -> Any:
        """The newest message, or None."""
        return self.messages[-1] if self.messages else None

    @property
    def rate(self) -> float:
        """In Hz, or 0 if fewer than two came."""
        span = self.times[-1] - self.times[0] if self.times else 0.0
        return (len(self.times) - 1) / span if span > 0.0 else 0.0


class Listener:
    """A short-lived node. Use it as a context manager."""

    def __enter__(self) -> Listener:
        with ExitStack() as stack:
            stack.enter_context(ros_context([]))
            name = f"atf_doctor_{os.getpid()}"
            self.node = Node(name, enable_rosout=False, start_parameter_services=False)
            self._context = stack.pop_all()
        self.middleware: str = get_rmw_implementation_identifier()
        self.heard: dict[str, Heard] = {}
        #: The release and the distro of each `atf robot` that is running.
        self.builds: dict[str, tuple[str, str]] = {}
        #: The newest report of each of their controllers.
        self.controllers: dict[str, reports.ControllerReport] = {}
        #: The subscriptions to each robot's sensors.
        self.sensors: dict[str, SensorTopics] = {}
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self.node.create_subscription(String, topics.STATUS, self._on_status, qos.FROM_EVERYONE)
        return self

    def __exit__(self, *error: Any) -> None:
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.__exit__(*error)

    def listen(self, kind: Any, topic: str, profile: QoSProfile = qos.NEWEST) -> None:
        """Count a topic's messages, unless it has another type, which a robot could not use."""
        offered = {info.topic_type for info in self.node.get_publishers_info_by_topic(topic)}
        if topic not in self.heard and any(name.endswith(f"/{kind.__name__}") for name in offered):
            self.heard[topic] = Heard()
            self.node.create_subscription(kind, topic, partial(self._note, topic), profile)

    def namespaces(self) -> list[str]:
        """Return the namespaces that have odometry or a cmd_vel. The root's is empty."""
        parts = (name.rpartition("/") for name, _ in self.node.get_topic_names_and_types())
        return sorted(
            {space[1:] for space, _, last in parts if last in (topics.ODOM, topics.CMD_VEL)}
        )

    def spin(self, seconds: float) -> None:
        """Take messages for this long."""
        until = time.monotonic() + seconds
        while (left := until - time.monotonic()) > 0.0:
            self._executor.spin_once(timeout_sec=min(left, 0.05))

    def _note(self, topic: str, message: Any) -> None:
        self.heard[topic].times.append(time.monotonic())
        self.heard[topic].messages.append(message)

    def _on_status(self, message: String) -> None:
        report = reports.decode(message.data, reports.AgentReport, reports.ControllerReport)
        if isinstance(report, reports.ControllerReport) and not report.swarm:
            self.controllers[str(report.robot)] = report
        elif (
            isinstance(report, reports.AgentReport)
            and not report.swarm
            and (build := report.build())
        ):
            self.builds[str(report.robot)] = build
