"""A halted robot falls silent only once its base is known to have stopped, on a made-up clock."""

import math

import pytest

from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.robot import Connections
from atf_ros.robots.supervisor import Cause, Standstill
from support.bench import TICK, Bench, driving, team

ALONE = [(0, 0, 0)]
SOURCES = [{}, {"pose": {"source": "mocap"}}]


def sends(bench, seconds, speeds=None):
    """Return whether each tick sent a command. With `speeds`, the base keeps those instead."""
    sent = []
    for _ in range(round(seconds / TICK)):
        bench.speeds = speeds or bench.speeds
        bench.move(TICK)
        for give in bench.inputs.values():
            give()
        sent.append(bench.step(bench.now))
    return sent


def falls_silent(bench):
    """Whether zeros go out for as long as an outage may last, and then cease."""
    return all(sends(bench, 3.4)) and not bench.moving and not any(sends(bench, 1.0)[8:])


def silent(*arguments, **keys):
    bench = driving(ALONE, *arguments, **keys)
    bench.stop()
    assert falls_silent(bench)
    return bench


@pytest.mark.parametrize("model", ["burger", "turtlebot4"])
def test_a_joystick_has_the_base_to_itself_until_the_next_stop(model):
    bench = silent(model)
    assert not any(sends(bench, 2.0, (0.2, 0.5)))
    bench.stop()
    assert falls_silent(bench)


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("speeds", [(0.01, 0.0), (0.0, 0.03)])
def test_zeros_go_on_while_a_base_that_misses_them_creeps(speeds, source):
    bench = driving(ALONE, **source)
    bench.stop()
    assert all(sends(bench, 5.0, speeds))
    assert not any(sends(bench, 4.0)[-8:])


def test_wheels_that_turn_outweigh_a_captured_pose_that_is_frozen():
    bench = Bench(team(ALONE, **SOURCES[1]))
    bench.inputs["wheels"] = lambda: bench.robot.on_odometry(
        Pose(0.1 * bench.now, 0, 0), bench.now, bench.now
    )
    assert all(sends(bench, 5.0))


def test_zeros_go_on_without_a_pose_and_a_gap_in_the_poses_is_no_rest():
    bench = Bench(team(ALONE)).run(3.0)
    give = bench.inputs.pop("pose")
    assert all(sends(bench, 5.0))
    bench.inputs["pose"] = give
    assert falls_silent(bench)


def test_odometry_shows_the_stop_before_amcl_has_a_pose():
    bench = Bench(team(ALONE, pose={"source": "amcl"}))
    assert falls_silent(bench) and "no pose" in bench.reason


def test_a_base_that_comes_late_or_comes_back_is_sent_zeros_from_then():
    bench = silent()
    bench.robot.connections = Connections(base=Standstill(Cause.NO_BASE, "x"))
    assert all(sends(bench, 4.0))
    bench.robot.connections = Connections()
    assert falls_silent(bench)


def test_a_base_that_restarts_is_a_fault_and_a_fault_is_never_silent():
    bench = silent()
    bench._mark = Pose(bench.place.real, bench.place.imag, bench.heading)
    assert all(sends(bench, 5.0)) and "restarted" in bench.fault


def test_a_robot_that_waits_is_never_silent():
    bench = driving(ALONE)
    del bench.inputs["reference"]
    assert all(sends(bench, 5.0)) and bench.mode == "waiting"


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("seconds", [0.35, 0.4, 3.0])
def test_go_works_after_a_joystick_has_moved_it(seconds, source):
    bench = silent(**source)
    sends(bench, seconds, (0.2, 1.0))
    bench.go()
    # The base rolls on for a moment, as one with lag does.
    sends(bench, 0.1, (0.2, 1.0))
    assert bench.time_until(lambda: bench.fault, 3.0) == math.inf and bench.moving
