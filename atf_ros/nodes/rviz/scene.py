"""Publishes what rviz2 shows, and draws nothing while nobody subscribes."""

from __future__ import annotations

import math

from rclpy.node import Node
from rclpy.qos import QoSProfile
from visualization_msgs.msg import Marker, MarkerArray

from atf_ros.nodes import qos, topics
from atf_ros.nodes.monitor.team_view import TeamView
from atf_ros.nodes.rviz import shapes
from atf_ros.nodes.rviz.ground_markers import ground_markers
from atf_ros.nodes.rviz.stage import Stage
from atf_ros.nodes.rviz.team_markers import TeamMarkers
from atf_ros.nodes.rviz.trails import Trails
from atf_ros.nodes.rviz.transforms import Transforms
from atf_ros.results.sample import Sample

#: A team is drawn at every sample up to this size, at every second one up to twice it, and so on.
_ROBOTS_A_SAMPLE = 25


class Scene:
    """The monitor's markers and tf frames."""

    def __init__(self, node: Node, view: TeamView) -> None:
        self._view = view
        self._stage = stage = Stage(view.scenario)
        self._trails = Trails(stage)
        self._team: TeamMarkers | None = None
        self._terrain = _Channel(node, topics.TERRAIN, qos.LATCHED)
        self._markers = _Channel(node, topics.MARKERS, qos.RELIABLE)
        self._transforms = Transforms(node, stage)
        self._stride, self._samples = math.ceil(view.scenario.size / _ROBOTS_A_SAMPLE), 0

    def show(self, sample: Sample) -> None:
        """Take in the newest sample."""
        # Trails are kept even unwatched, since a viewer takes seconds to open.
        self._trails.extend(sample.state.x, sample.state.active)
        self._samples += 1
        if self._samples % self._stride:
            return
        # Latching would do for our config, but a display added by hand is volatile.
        if self._terrain.is_watched() and self._terrain.has_newcomer:
            self._terrain.publish(ground_markers(self._stage))
        if self._markers.is_watched():
            self._team = self._team or TeamMarkers(self._stage, self._view, self._trails)
            self._markers.publish(self._team.draw(sample))
        self._transforms.publish(sample.state)


class _Channel:
    """A topic of markers that clears a new viewer, which may still show an earlier run."""

    def __init__(self, node: Node, topic: str, profile: QoSProfile) -> None:
        self._publisher = node.create_publisher(MarkerArray, topic, profile)
        self._viewers = 0
        self.has_newcomer = False

    def is_watched(self) -> bool:
        viewers = self._publisher.get_subscription_count()
        self.has_newcomer, self._viewers = viewers > self._viewers, viewers
        return bool(viewers)

    def publish(self, markers: list[Marker]) -> None:
        first = [shapes.clearing()] if self.has_newcomer else []
        self._publisher.publish(MarkerArray(markers=[*first, *markers]))
