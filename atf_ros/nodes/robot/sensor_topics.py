"""Subscribes to a robot's sensors, in whatever type the ROS graph says that they have."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node

from atf_ros.core.readings import Readings
from atf_ros.nodes.messages import qos
from atf_ros.nodes.messages.sensor_values import SIMULATED, message_class, value_of
from atf_ros.scenario.assembly import interface_of
from atf_ros.scenario.model import Scenario

#: The graph is asked for a missing sensor this often, in s.
LOOK_PERIOD = 0.25


class SensorTopics:
    """Keeps one robot's `readings` up to date. Call `look` now and then."""

    def __init__(
        self, node: Node, scenario: Scenario, robot: int, now: Callable[[], float], simulated: bool
    ) -> None:
        self._node, self._now, self._is_simulated = node, now, simulated
        self._up = interface_of(scenario, robot).up
        self.readings = Readings(scenario.sensors[robot])
        #: The type and the subscription of each entry that has been found.
        self.found: dict[str, tuple[str, Any]] = {}

    def look(self) -> None:
        """Subscribe to each sensor that has appeared, or has come back with another type."""
        for key, sensor in self.readings.sensors.items():
            if self.readings.problem(self._now(), key) is None:
                continue
            publishers = self._node.get_publishers_info_by_topic(
                self._node.resolve_topic_name(sensor.topic)
            )
            offered = sorted({each.topic_type for each in publishers})
            if not offered:
                self.readings.refuse(key, "nothing publishes it")
            elif self.found.get(key, ("",))[0] not in offered:
                self._subscribe(key, offered[0])

    def _subscribe(self, key: str, name: str) -> None:
        if key in self.found:
            self._node.destroy_subscription(self.found.pop(key)[1])
        topic, take = self.readings.sensors[key].topic, partial(self._take, key)
        try:
            self.found[key] = (
                name,
                self._node.create_subscription(message_class(name), topic, take, qos.SENSOR),
            )
            self.readings.refuse(key, "its publisher is silent")
        except (ValueError, RuntimeError) as error:
            self.readings.refuse(key, str(error).partition("\n")[0])

    def _take(self, key: str, message: Any) -> None:
        sensor = self.readings.sensors[key]
        dimensions = getattr(getattr(message, "layout", None), "dim", ())
        if dimensions and dimensions[0].label.startswith(SIMULATED):
            # Several entries may share a topic, and no real robot goes by a simulated world.
            if not (self._is_simulated and dimensions[0].label == SIMULATED + key):
                return
            sensor = sensor._replace(field="")
        try:
            self.readings.take(key, value_of(message, sensor, self._up), self._now())
        except ValueError as error:
            self.readings.refuse(key, str(error))
