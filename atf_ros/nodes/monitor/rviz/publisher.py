"""Publishes what rviz2 shows, and draws nothing while nobody subscribes."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from rclpy.qos import QoSProfile
from visualization_msgs.msg import Marker, MarkerArray

from atf_ros.core.arrays import Array
from atf_ros.nodes.messages import qos, topics
from atf_ros.nodes.messages.poses import write_heading
from atf_ros.nodes.monitor.rviz import shapes
from atf_ros.nodes.monitor.rviz.backdrop import Backdrop, occupancy_grid
from atf_ros.nodes.monitor.rviz.ground_markers import ground_markers
from atf_ros.nodes.monitor.rviz.team_markers import TeamMarkers
from atf_ros.nodes.monitor.scene_source import SceneSource
from atf_ros.results.sample import Sample
from atf_ros.views.scene import Instant, Scene
from atf_ros.views.trails import Trails

#: A team is drawn at every sample up to this size, at every second one up to twice it, and so on.
_ROBOTS_A_SAMPLE = 25
try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # It has no wheel.
    TFMessage = None

TF_TOPIC = "/tf"


class RvizPublisher:
    """The monitor's markers and tf frames."""

    def __init__(self, node: Node, source: SceneSource, scene: Scene) -> None:
        self._source, self._scene, ground = source, scene, scene.ground
        self._trails = Trails(scene)
        self._team: TeamMarkers | None = None
        self._backdrops = [Backdrop(node, MarkerArray, topics.TERRAIN, partial(_terrain, scene))]
        if ground.floor_map is not None:
            grid = partial(occupancy_grid, ground.floor_map, 0.0005 * ground.span)
            self._backdrops.append(Backdrop(node, OccupancyGrid, topics.MAP, grid))
        self._markers = _Channel(node, topics.MARKERS, qos.RELIABLE)
        self._transforms = Transforms(node, scene)
        self._stride, self._samples = math.ceil(len(scene.names) / _ROBOTS_A_SAMPLE), 0

    def show_ground(self) -> None:
        """Offer the static scene, and until the first sample the team on its marks.

        AMCL's first pose is given by these, and rviz shows an error until tf knows the frame.
        """
        for backdrop in self._backdrops:
            backdrop.offer()
        if not self._samples:
            self._draw(self._source.before_the_start)

    def show(self, sample: Sample) -> None:
        """Take in the newest sample."""
        # Trails are kept even unwatched, since a viewer takes seconds to open.
        self._trails.extend(sample.state.x, sample.state.active)
        self._samples += 1
        if not self._samples % self._stride:
            self._draw(partial(self._source.instant, sample))

    def _draw(self, instant: Callable[[], Instant]) -> None:
        if self._markers.is_watched():
            self._team = self._team or TeamMarkers(self._scene, self._trails)
            self._markers.publish(self._team.draw(self._scene.picture(instant())))
        self._transforms.publish(self._source.view.x, self._source.view.heading)


def _terrain(scene: Scene) -> MarkerArray:
    markers = ground_markers(scene.ground, with_grid=scene.has_positions)
    return MarkerArray(markers=[shapes.clearing(), *markers])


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


class Transforms:
    """Publishes `robot_frames` while somebody listens."""

    def __init__(self, node: Node, scene: Scene) -> None:
        self._node, self._scene = node, scene
        self._publisher = TFMessage and node.create_publisher(TFMessage, TF_TOPIC, qos.RELIABLE)

    def publish(self, x: Array, heading: Array) -> None:
        """Publish the frames of robots with states x."""
        if self._publisher is not None and self._publisher.get_subscription_count():
            frames = robot_frames(self._scene, x, heading)
            stamp = self._node.get_clock().now().to_msg()
            for frame in frames:
                frame.header.stamp = stamp
            self._publisher.publish(TFMessage(transforms=frames))


def robot_frames(scene: Scene, x: Array, heading: Array) -> list[TransformStamped]:
    """Return map to NAME/atf, where it is drawn, for each robot that has a finite pose.

    The frames are our own, since a base or a localiser already gives its frames a parent.
    """
    x, heading = scene.positions(x), scene.headings(x, heading)
    robots = np.flatnonzero(scene.ground.drawable(x) & np.isfinite(heading) & scene.has_positions)
    frames = []
    for robot, position in zip(robots, scene.ground.drape(x[robots]).tolist(), strict=True):
        frame = TransformStamped(child_frame_id=f"{scene.names[robot]}/atf")
        frame.header.frame_id = topics.WORLD_FRAME
        shift = frame.transform.translation
        shift.x, shift.y, shift.z = position
        write_heading(frame.transform.rotation, heading[robot])
        frames.append(frame)
    return frames
