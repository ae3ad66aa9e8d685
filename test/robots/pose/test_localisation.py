"""A real robot's pose checks, in closed loop with a base that knows nothing of them."""

import math

import numpy as np
import pytest

from atf_ros.robots.models import MODELS, Fleet
from atf_ros.robots.pose.frames import ORIGIN, Pose
from atf_ros.robots.pose.motion_check import MotionCheck
from atf_ros.robots.settings import SAFETY
from atf_ros.robots.wheels import Command
from support.bench import Bench, team
from support.lone_robot import ACCIDENTS, HARDSHIPS, TRACK, Conditions, trip


@pytest.mark.parametrize("name", HARDSHIPS)
@pytest.mark.slow
def test_a_healthy_robot_raises_no_alarm(name):
    for seed, model in enumerate(TRACK):
        outcome = trip(
            model, seed, HARDSHIPS[name], source=["mocap", "odom"][seed % 2], duration=12
        )
        assert outcome.fault is None and outcome.driven > 0.3


@pytest.mark.parametrize(
    ("model", "seed", "stall"), [("waffle", 2, 1.0), ("waffle", 3, 3.0), ("burger", 25, 3.0)]
)
def test_a_base_that_drives_or_circles_through_a_stall_raises_no_alarm(model, seed, stall):
    source = ["mocap", "odom"][seed % 2]
    assert trip(model, seed, Conditions(stall=stall), source=source, duration=9).fault is None


@pytest.mark.parametrize("at", [0.0, 2.0])
@pytest.mark.parametrize("name", ACCIDENTS)
def test_an_accident_is_noticed_within_30_cm(name, at):
    for seed, model in enumerate(TRACK):
        outcome = trip(model, seed, Conditions(noise=0.002 * seed), name, at)
        assert outcome.fault is not None and outcome.commanded < 0.3


def test_a_turn_that_is_commanded_in_twitches_is_no_fault():
    fleet, yes = Fleet([MODELS["turtlebot4"]], np.zeros(1, dtype=int)), np.ones(1, dtype=bool)
    check, heading, rate = MotionCheck(fleet, SAFETY, yes, ~yes), 0.0, 0.0
    for step in range(400):
        assert not check.observe(np.zeros(1, dtype=complex), np.array([heading]), step / 20)
        told = 1.9 * (step % 4 == 0)
        check.commanded(Command(np.zeros(1), np.array([told])), step / 20)
        for _ in range(10):
            rate += np.clip(told - rate, -0.005 * 7.7, 0.005 * 7.7)
            heading += 0.005 * rate


def released(source):
    bench = Bench(team([(1, 1, 0)], pose={"source": source}))
    bench.go()
    return bench


def rest_after(distance):
    """A robot on odometry that has driven this far, and rested for a second."""
    bench = released("odom")
    bench.time_until(lambda: bench.place.real >= 1 + distance - 0.011)
    bench.inputs["reference"] = lambda: bench.robot.on_reference(bench.place, bench.now)
    assert not bench.run(1.0).moving and bench.fault is None
    return bench


@pytest.mark.parametrize("gap", [0.05, 8.0, 3600.0])
@pytest.mark.parametrize("distance", [0.05, 1.5])
@pytest.mark.parametrize("halted", [False, True])
def test_a_restart_is_noticed_however_long_the_gap_and_moves_no_robot(gap, distance, halted):
    bench = rest_after(distance)
    bench.go(not halted)
    bench.robot.on_odometry(ORIGIN, bench.now + gap, bench.now + gap)
    bench.step(bench.now + gap)
    assert "restarted" in bench.fault
    assert bench.robot.localisation.locator.pose == pytest.approx((bench.place.real, 1.0, 0.0))


@pytest.mark.parametrize(("shift", "noticed"), [(0.01, False), (0.12, True), (-0.12, True)])
def test_a_long_gap_excuses_no_motion_that_was_not_commanded(shift, noticed):
    bench = rest_after(1.0)
    bench.move(600.0)
    bench.place += shift
    assert (bench.run(0.05).fault is not None) == noticed


@pytest.mark.parametrize(("lead", "duty"), [(0.008, 1), (1.0, 2), (1.0, 25)])
def test_a_frozen_pose_is_noticed_by_a_robot_that_creeps_or_stutters(lead, duty):
    bench, commanded, step = released("mocap"), 0.0, 0
    while bench.fault is None and commanded < 0.3 and step < 10_000:
        bench.robot.on_capture(Pose(1.0, 1.0, 0.0), 0.0, step / 20, step / 20)
        bench.robot.on_reference(1 + 1j + lead * (step % duty == 0), step / 20)
        bench.step(step / 20)
        commanded, step = commanded + bench.speeds[0] / 20, step + 1
    assert "frozen" in bench.fault


@pytest.mark.parametrize(
    ("amcl", "words"),
    [
        (lambda x: Pose(1.0 + 1.1 * x, 1.0, 0.0), None),
        (lambda x: Pose(1.0, 1.0, 0.0), "frozen"),
        (lambda x: Pose(1.0 + x, 1.0, math.pi / 2), "another way"),
        (lambda x: None if x else Pose(1.0, 1.0, 0.0), "no new pose from AMCL"),
    ],
)
def test_amcl_is_compared_with_the_odometry(amcl, words):
    bench = released("amcl")
    for stride in range(5):
        bench.time_until(lambda due=0.25 * stride: bench.place.real - 1 >= due, 2.0)
        if pose := amcl(bench.place.real - 1):
            bench.robot.on_correction(pose, bench.now, bench.now)
            bench.goal = complex(*pose.compose(Pose(50.0, 0.0, 0.0))[:2])
        bench.run(0.05)
    assert bench.fault is None if words is None else words in bench.fault
