"""What the viewers are shown: the team, and what its lidars see."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from sensor_msgs.msg import LaserScan

from atf_ros.core.arrays import Array, as_points
from atf_ros.nodes.hosting.node import AtfNode
from atf_ros.nodes.messages import qos
from atf_ros.nodes.messages.scans import read_scan, scan_topic
from atf_ros.nodes.monitor.team_view import TeamView
from atf_ros.results.sample import Sample
from atf_ros.robots.lidar.scan import USED_WITHIN, Sweep
from atf_ros.robots.settings import SAFETY
from atf_ros.scenario.assembly import fleet_of, lidar_mount
from atf_ros.views.scene import Instant, with_obstacles

#: Scans are large, so only this many robots' are fetched, and none until somebody looks.
_MOST_LIDARS = 12


class SceneSource:
    """Adds lidar returns and unknown obstacles to the `view`'s instants."""

    def __init__(self, node: AtfNode, view: TeamView) -> None:
        self._node, self.view = node, view
        fleet = node.scenario.fleet
        with_lidars = [] if fleet is None else np.flatnonzero(fleet.column("safety")).tolist()
        self._unsubscribed = with_lidars[:_MOST_LIDARS]
        self._returns: dict[int, tuple[float, Array]] = {}

    def instant(self, sample: Sample) -> Instant:
        """Return what there is to draw of a sample."""
        node, now = self._node, self._node.now()
        while self._unsubscribed:
            robot = self._unsubscribed.pop()
            node.listen(
                LaserScan,
                scan_topic(node.scenario, robot),
                partial(self._on_scan, robot),
                qos.NEWEST,
            )
        fresh = [points for at, points in self._returns.values() if now - at < SAFETY.scan_timeout]
        unknown = node.scenario.unknown_obstacles if node.host.settings.simulated else ()
        returns = as_points(np.concatenate(fresh)) if fresh else None
        instant = replace(self.view.instant(sample), lidar_returns=returns)
        return with_obstacles(instant, unknown, sample.state.time)

    def before_the_start(self) -> Instant:
        """Return the team while no robot takes part: each on its mark, or at its last pose."""
        view, nobody = self.view, np.zeros(len(self.view.x), dtype=bool)
        return Instant(
            view.x, view.heading, view.x, nobody, view.link_up, view.costs.targets,
            links=view.moving_links,
        )  # fmt: skip

    def _on_scan(self, robot: int, message: LaserScan) -> None:
        scan = read_scan(message, lidar_mount(self._node.scenario, robot))
        pose = np.append(self.view.x[robot], self.view.heading[robot])
        if scan.is_usable and np.isfinite(pose).all():
            radius = fleet_of(self._node.scenario)[robot].radius
            sweep = Sweep(scan, complex(*pose[:2]), pose[2], radius)
            self._returns[robot] = (
                self._node.now(),
                sweep.points[sweep.ranges[sweep.beams] < USED_WITHIN],
            )
