import math

import pytest

from atf_ros.robots.models import MODELS
from atf_ros.robots.pose.amcl import Amcl
from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.pose.locator import Locator
from atf_ros.robots.settings import SAFETY
from atf_ros.robots.supervisor import Supervisor

MARK = Pose(1.0, 2.0, math.pi / 2)


def released(source, go=True):
    supervisor = Supervisor(SAFETY)
    supervisor.on_order(go, "first")
    amcl = Amcl(supervisor, SAFETY) if source == "amcl" else None
    return Locator(source, MODELS["burger"], MARK, None, supervisor, amcl), supervisor


def fault(supervisor):
    return supervisor.standstill.reason if supervisor.has_fault else None


def test_odometry_counts_from_the_mark_whatever_it_reads():
    locator, supervisor = released("odom")
    locator.on_odometry(Pose(7.0, -3.0, math.pi), 0.0, 0.0)
    assert locator.pose == pytest.approx(MARK)
    locator.on_odometry(Pose(6.9, -3.0, math.pi), 0.5, 0.5)
    assert locator.pose == pytest.approx((1.0, 2.1, math.pi / 2))
    assert fault(supervisor) is None


def test_odometry_that_is_reset_is_a_fault_and_moves_no_robot():
    locator, supervisor = released("odom")
    locator.on_odometry(Pose(7.0, -3.0, 1.0), 0.0, 0.0)
    locator.on_odometry(Pose(0.0, 0.0, 0.0), 0.05, 0.05)
    assert "jumped" in fault(supervisor)
    supervisor.on_order(True, "again")
    locator.reset()
    locator.on_odometry(Pose(0.01, 0.0, 0.0), 0.1, 0.1)
    assert fault(supervisor) is None
    assert locator.pose == pytest.approx((1.0, 2.01, math.pi / 2))


def test_poses_that_arrive_in_a_bunch_are_no_jump():
    locator, supervisor = released("mocap")
    locator.on_capture(Pose(0.0, 0.0, 3.1), 100.0, 0.0)
    locator.on_capture(Pose(0.2, 0.0, -3.1), 101.0, 0.001)
    assert fault(supervisor) is None


def test_a_robot_may_be_carried_until_it_is_released():
    locator, supervisor = released("mocap", go=False)
    locator.on_capture(Pose(0.0, 0.0, 0.0), 0.0, 0.0)
    locator.on_capture(Pose(3.0, 0.0, 0.0), 0.01, 0.01)
    assert (fault(supervisor), locator.pose.x) == (None, 3.0)
    supervisor.on_order(True, "go")
    locator.on_capture(Pose(0.0, 0.0, 0.0), 0.02, 0.02)
    assert fault(supervisor) and locator.pose.x == 3.0


def test_a_late_correction_applies_to_where_the_robot_was_then():
    locator, supervisor = released("amcl")
    for step in range(11):
        locator.on_odometry(Pose(0.01 * step, 0.0, 0.0), 0.05 * step, 0.05 * step)
    assert locator.pose is None
    locator.on_correction(MARK, 0.25, 0.5)
    assert locator.pose == pytest.approx((1.0, 2.05, math.pi / 2))
    locator.on_correction(Pose(1.1, 2.05, math.pi / 2), 0.5, 0.5)
    assert fault(supervisor) is None
    locator.on_correction(Pose(3.0, 2.05, math.pi / 2), 0.5, 0.5)
    assert "AMCL" in fault(supervisor)
