"""Has atf doctor judge the scans that it has heard, as a robot at rest would."""

from __future__ import annotations

import time

import numpy as np

from atf_ros.core.arrays import as_complex
from atf_ros.nodes.console.listener import Heard
from atf_ros.nodes.messages.poses import seconds
from atf_ros.nodes.messages.reports import ControllerReport
from atf_ros.nodes.messages.scans import read_scan
from atf_ros.robots.lidar.returns import Returns
from atf_ros.robots.lidar.scan import Mount
from atf_ros.robots.lidar.scan_input import ScanInput
from atf_ros.robots.models import MODELS, Fleet, Team, Workspace
from atf_ros.robots.pose.frames import ORIGIN, Pose
from atf_ros.robots.settings import SAFETY
from atf_ros.robots.supervisor import Cause
from atf_ros.scenario.assembly import lidar_mount, start_pose, team_of
from atf_ros.scenario.model import Scenario

#: Stands for the robot where there is no scenario. It is the widest.
_ANY_ROBOT = Team(
    [""], Fleet([MODELS["waffle"]], np.zeros(1, dtype=int)), np.zeros((1, 3)), Workspace()
)


def reported(report: ControllerReport) -> tuple[str, str]:
    """Return what a running robot finds wrong with its lidar, and what it remarks of it."""
    _, is_wrong, words = str(report.reason).partition(Cause.BAD_SCAN.value[1].format(""))
    _, its, remark = str(report.notice).partition("its lidar")
    return words.partition(": ")[2] if is_wrong else "", its + remark


def judged(
    scenario: Scenario | None, robot: int, pose: Pose | None, scans: Heard, odometry: Heard
) -> tuple[str, str]:
    """Return the same of a robot that stands at `pose`, or else on its start mark."""
    team, mount, mark = _ANY_ROBOT, Mount(0.0, 0.0, 0.0), ORIGIN
    if scenario is not None:
        team, mount, mark = (
            team_of(scenario),
            lidar_mount(scenario, robot),
            start_pose(scenario, robot),
        )
    lidar = ScanInput(team, robot, Returns(team.fleet, robot, SAFETY), True, SAFETY)
    offsets = [time.time() - time.monotonic()]
    if odometry.last is not None:
        offsets.insert(0, seconds(odometry.last.header.stamp) - odometry.times[-1])
    unheard = as_complex(team.marks[:, :2]), np.zeros(team.size, dtype=bool)
    for message, now in zip(scans.messages, scans.times[-len(scans.messages) :], strict=True):
        lidar.on_pose(pose or mark, now, now)
        lidar.on_scan(read_scan(message, mount), [now + each for each in offsets], *unheard, now)
    standstill = lidar.standstill(scans.times[-1])
    return "" if standstill is None else standstill.detail, lidar.notice(has_driven=False)
