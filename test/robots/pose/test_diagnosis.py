"""A fault names only the causes that its evidence leaves open."""

import cmath

import pytest

from atf_ros.robots.pose.frames import Pose
from support.bench import TICK, driving

SOURCES = ["odom", "mocap"]


def under_way(source):
    return driving([(1, 1, 0)], "turtlebot4", pose={"source": source}).run(1.0)


def overrule(bench, velocity):
    """Have the base move at this velocity, x + iy in m/s, whatever it is told."""
    while bench.fault is None and bench.now < 10:
        bench.speeds = 0.0, 0.0
        bench.place += velocity * TICK
        bench.run(TICK)
    return bench.fault


@pytest.mark.parametrize("source", SOURCES)
def test_a_bump_reflex_is_no_frozen_pose(source):
    fault = overrule(under_way(source), -0.14)
    assert "bump reflex" in fault and "frozen" not in fault and "rigid body" not in fault


@pytest.mark.parametrize("bearing", [1.0, 1.57, -2.0, 3.14])
@pytest.mark.parametrize("source", SOURCES)
def test_a_robot_that_is_carried_after_driving_well_has_no_turned_frame(source, bearing):
    fault = overrule(under_way(source), cmath.rect(0.3, bearing))
    assert "push" in fault and "rigid body" not in fault and "pose.up" not in fault


@pytest.mark.parametrize("size", [0.5, 40.0, 1e6])
@pytest.mark.parametrize("source", SOURCES)
def test_one_wild_sample_is_not_millimetres_and_moves_no_robot(source, size):
    bench = under_way(source)
    bench.place += size
    bench.run(TICK).place -= size
    assert "jumped" in bench.fault and "millimetres" not in bench.fault
    bench.run(1.0).go()
    believed = bench.run(TICK).robot.localisation.locator.pose
    assert believed[:2] == pytest.approx((bench.place.real, bench.place.imag)) and bench.moving


def test_cameras_that_change_to_millimetres_are_named():
    bench = under_way("mocap")
    wrong = Pose(1000 * bench.place.real, 1000 * bench.place.imag, bench.heading)
    bench.inputs["pose"] = lambda: bench.robot.on_capture(wrong, 0.0, bench.now, bench.now)
    assert "is it in millimetres?" in bench.run(TICK).fault
