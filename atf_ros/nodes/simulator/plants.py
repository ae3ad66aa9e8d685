"""Integrates the user's own plants, behind the state and input topics that real ones have."""

from __future__ import annotations

import math
from array import array
from functools import partial

from std_msgs.msg import Float64MultiArray

from atf_ros.core.arrays import Array
from atf_ros.nodes.hosting.node import AtfNode
from atf_ros.nodes.messages import qos, topics
from atf_ros.nodes.messages.packed import pack_numbers
from atf_ros.nodes.simulator.physics import Physics
from atf_ros.sim.worlds import PlantWorld


class SimulatedPlants(Physics):
    """Each plant keeps its last input, which is its `reference` until one comes."""

    measurement_topic, command_topic = topics.STATE, topics.INPUT

    def __init__(self, node: AtfNode) -> None:
        scenario, plants = node.scenario, node.scenario.plants
        assert plants is not None
        self._node, self._plants = node, plants
        self._world, self._inputs = PlantWorld(scenario, plants), scenario.reference.copy()
        self._world.step(self._inputs, None, 0.0)  # Loading the solver would make a tick late.
        self.measurements = [
            node.create_publisher(Float64MultiArray, topics.of(name, topics.STATE), qos.RELIABLE)
            for name in scenario.names
        ]
        for robot, name in enumerate(scenario.names):
            take = partial(self._on_input, robot)
            node.listen(Float64MultiArray, topics.of(name, topics.INPUT), take, qos.NEWEST)

    @property
    def x(self) -> Array:
        return self._world.x

    @property
    def heading(self) -> Array:
        return self._world.heading

    def step(self, duration: float, elapsed: float, now: float) -> None:
        self._world.step(self._inputs, None, duration)
        rows = zip(self.measurements, self.x.tolist(), self._plants.state_sizes, strict=True)
        for publisher, state, size in rows:
            publisher.publish(pack_numbers(array("d", state[:size])))

    def gaps(self, elapsed: float) -> tuple[float, float]:
        return self._world.take_gaps()

    def _on_input(self, robot: int, message: Float64MultiArray) -> None:
        size, name = self._plants.input_sizes[robot], self._node.scenario.names[robot]
        if len(message.data) == size and all(map(math.isfinite, message.data)):
            self._inputs[robot, :size] = message.data
        else:
            why = f"it must be {size} finite numbers"
            self._node.complain(f"input {name}", f"dropped an input of {name}: {why}")
