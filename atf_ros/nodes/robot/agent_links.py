"""Where an agent's x comes from and its u goes to: a robot's controller, or a user's own plant."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from array import array

import numpy as np
from geometry_msgs.msg import PointStamped, PoseStamped
from std_msgs.msg import Bool, Float64MultiArray

from atf_ros.core.agents import Agents
from atf_ros.core.arrays import Array
from atf_ros.nodes.messages import qos, topics
from atf_ros.nodes.messages.packed import Packer, pack_numbers
from atf_ros.nodes.robot.member import MemberNode
from atf_ros.nodes.robot.parts import PlantParts
from atf_ros.robots.bumpless import nearest_input
from atf_ros.robots.pose_feed import Feed, PoseFeed


class AgentLink(ABC):
    """One agent's side of the loop that it closes."""

    feed: Feed
    missing: str  # the words for having no x

    @property
    @abstractmethod
    def x(self) -> Array:
        """The newest measurement, (1, n)."""

    @property
    @abstractmethod
    def is_released(self) -> bool:
        """Whether atf go is in force."""

    @abstractmethod
    def is_held(self, now: float) -> bool:
        """Whether u must stay as it is."""

    @abstractmethod
    def begin(self, agent: Agents) -> None:
        """Set the u of an agent that is about to take its first step."""

    @abstractmethod
    def send(self, reference: Array, now: float) -> None:
        """Pass on the outcome of a step."""

    @abstractmethod
    def sit_out(self, was_running: bool, now: float) -> None:
        """Do what is due in a tick in which the agent takes no step."""


class RobotLink(AgentLink):
    """Talks to a robot's controller, in the plane."""

    feed: PoseFeed

    def __init__(self, node: MemberNode) -> None:
        self._node, self._is_released = node, False
        self.feed = PoseFeed(complex(*node.scenario.start[node.index]), node.robot.settings)
        self.missing = f"no pose on {topics.of(node.robot.name, topics.POSE)}"
        self._references = node.outlet(PointStamped, topics.REFERENCE, qos.RELIABLE)
        self._packer = Packer(topics.WORLD_FRAME)
        node.listen(PoseStamped, topics.POSE, self._on_pose, qos.NEWEST)
        node.listen(Bool, topics.RELEASED, self._on_released, qos.LATCHED)

    @property
    def x(self) -> Array:
        return np.array([[self.feed.position.real, self.feed.position.imag]])

    @property
    def is_released(self) -> bool:
        return self._is_released

    def is_held(self, now: float) -> bool:
        return not self._is_released

    def begin(self, agent: Agents) -> None:
        if self.feed.is_off_mark:
            agent.restart(np.ones(1, dtype=bool), self.x, 0.0)

    def send(self, reference: Array, now: float) -> None:
        self._references.publish(self._packer.point(self._node.stamp(), *reference.tolist()))

    def sit_out(self, was_running: bool, now: float) -> None:
        if was_running:
            self.send(self.x[0], now)

    def _on_pose(self, message: PoseStamped) -> None:
        point = message.pose.position
        if math.isfinite(point.x + point.y):
            self.feed.on_pose(complex(point.x, point.y), self._node.now())

    def _on_released(self, message: Bool) -> None:
        self._is_released = message.data


class PlantLink(AgentLink):
    """Publishes a plant's input at every tick, held or not, so that a lost one does no harm."""

    def __init__(self, node: MemberNode, parts: PlantParts) -> None:
        assert node.scenario.plants is not None
        self._controller, self._resumes = parts.robot, parts.resumes
        self._plant = node.scenario.plants.select(np.array([node.index]))
        self._size = int(self._plant.input_sizes[0])
        self.feed = parts.robot.feed
        self.missing = f"no state on {node.resolve_topic_name(topics.STATE)}"
        self._inputs = node.outlet(Float64MultiArray, topics.INPUT, qos.RELIABLE)

    @property
    def x(self) -> Array:
        return self._controller.feed.x[None]

    @property
    def is_released(self) -> bool:
        return self._controller.supervisor.is_released

    def is_held(self, now: float) -> bool:
        return self._controller.is_held(now)

    def begin(self, agent: Agents) -> None:
        if (held := self._controller.input) is not None:
            agent.u, agent.reference = held[None].copy(), held[None].copy()
        elif self._resumes:
            agent.u = agent.costs.project(nearest_input(self._plant, self.x, agent.u))
            agent.reference = agent.u.copy()

    def send(self, reference: Array | None, now: float) -> None:
        if (u := self._controller.on_input(reference, now)) is not None:
            self._inputs.publish(pack_numbers(array("d", u[: self._size].tolist())))

    def sit_out(self, was_running: bool, now: float) -> None:
        self.send(None, now)


def make_link(node: MemberNode) -> AgentLink:
    """Return the kind that the node's parts call for."""
    return PlantLink(node, node.parts) if isinstance(node.parts, PlantParts) else RobotLink(node)
