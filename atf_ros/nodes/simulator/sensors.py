"""Publishes the problem's simulated world on the robots' sensor topics."""

from __future__ import annotations

from array import array

from std_msgs.msg import Float64MultiArray, MultiArrayDimension

from atf_ros.core.arrays import Array
from atf_ros.nodes.hosting.node import AtfNode
from atf_ros.nodes.messages import qos
from atf_ros.nodes.messages.sensor_values import SIMULATED
from atf_ros.scenario.assembly import moved_intruders
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.timeline import Timeline


class SimulatedSensors:
    """A topic that several robots share carries the first one's reading."""

    def __init__(self, node: AtfNode, timeline: Timeline) -> None:
        self._scenario = scenario = node.scenario
        self._costs, self._timeline = scenario.costs.select(scenario.everyone), timeline
        self._robots: dict[tuple[str, str], int] = {}  # by topic and entry
        for robot, sensors in enumerate(scenario.sensors):
            for key in self._costs.world_keys:
                self._robots.setdefault((sensors[key].topic, key), robot)
        self._publishers = {
            topic: node.create_publisher(Float64MultiArray, topic, qos.RELIABLE)
            for topic in {topic for topic, _ in self._robots}
        }

    def publish(self, scenario: Scenario, positions: Array, time: float) -> None:
        """Read the world of this scenario at the true positions, `time` s from the start."""
        if not self._robots:
            return
        costs, former, self._scenario = self._costs, self._scenario, scenario
        if scenario is not former:
            costs.adopt(former.costs, scenario.costs)
            for robot in moved_intruders(former, scenario):
                self._timeline.release_target(robot)
        costs.clock.now = time
        self._timeline.move_targets(costs.targets, scenario.everyone)
        readings = costs.sense(positions, costs.world_keys)
        for (topic, key), robot in self._robots.items():
            message = Float64MultiArray(data=array("d", readings[key][robot].ravel().tolist()))
            message.layout.dim = [
                MultiArrayDimension(label=SIMULATED + key, size=len(message.data))
            ]
            self._publishers[topic].publish(message)
