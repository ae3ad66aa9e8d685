"""Joins a controller's safety filter to its lidar and its planner."""

from __future__ import annotations

from atf_ros.core.arrays import Array, as_complex
from atf_ros.nodes.messages.poses import seconds
from atf_ros.nodes.robot.node import RobotNode
from atf_ros.nodes.robot.pose_input import PoseInput
from atf_ros.nodes.robot.route_link import RouteLink
from atf_ros.nodes.robot.scan_input import ScanInput
from atf_ros.robots.barrier.filter import SafetyFilter
from atf_ros.robots.lidar.scan import Scan
from atf_ros.robots.pose.frames import Pose


class RoomWatch:
    """`team`, (N, 2), is where everyone was last heard, and is kept up to date by its owner."""

    def __init__(
        self, node: RobotNode, safety: SafetyFilter, poses: PoseInput, team: Array
    ) -> None:
        self._node, self._filter, self._team = node, safety, team
        self.scans = ScanInput(node, lambda: seconds(poses.base_time()), self._on_scan)
        self.routes = RouteLink(node, safety)
        poses.on_shift = self._move_frame

    def after_command(self, pose: Pose, now: float, driving: bool) -> None:
        """Take the pose that was just acted on, and plan if the robot is driving."""
        self.scans.note_pose(pose, now)
        if driving:
            self.routes.plan(as_complex(self._team), now)

    def _on_scan(self, scan: Scan, pose: Pose) -> None:
        self._filter.see(0, scan, pose, as_complex(self._team), self._node.now())

    def _move_frame(self, change: Pose) -> None:
        self.scans.move_frame(change)
        for returns in self._filter.lidars.values():
            returns.move_frame(change)
