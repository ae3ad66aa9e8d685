"""A real robot's pose checks, in closed loop with a base that knows nothing of them."""

import math

import numpy as np
import pytest

from atf_ros.robots.models import MODELS, Fleet
from atf_ros.robots.pose.frames import ORIGIN, Pose
from atf_ros.robots.pose.localisation import Localisation
from atf_ros.robots.pose.locator import Locator
from atf_ros.robots.pose.motion_check import MotionCheck
from atf_ros.robots.pose.start_check import StartCheck
from atf_ros.robots.steering import Command
from support.lone_robot import ACCIDENTS, HARDSHIPS, TRACK, Conditions, trip


@pytest.mark.parametrize("name", HARDSHIPS)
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
    check, heading, rate = (
        MotionCheck(Fleet([MODELS["turtlebot4"]], np.zeros(1, dtype=int))),
        0.0,
        0.0,
    )
    for step in range(400):
        assert not check.observe(np.zeros(1, dtype=complex), np.array([heading]), step / 20)
        told = 1.9 * (step % 4 == 0)
        check.commanded(Command(np.zeros(1), np.array([told])), step / 20)
        for _ in range(10):
            rate += np.clip(told - rate, -0.005 * 7.7, 0.005 * 7.7)
            heading += 0.005 * rate


def released(source):
    fleet, marks = Fleet([MODELS["burger"]], np.zeros(1, dtype=int)), np.array([[1.0, 1.0]])
    locator = Locator(source, MODELS["burger"], Pose(1.0, 1.0, 0.0), None)
    locator.strict = True
    return Localisation(locator, fleet, StartCheck(["tb"], marks, None, 0))


def drive(guard, distance, speed=0.2, each=lambda pose, now: None):
    """Drive straight from the odometry's origin, and rest for a second. Return the time."""
    for step in range(round(20 * distance / speed) + 20):
        pose = Pose(min(step * speed / 20, distance), 0.0, 0.0)
        guard.on_odometry(pose, step / 20, step / 20)
        each(pose, step / 20)
        guard.commanded(speed * (pose.x < distance), 0.0, 0.0, step / 20)
    return step / 20


@pytest.mark.parametrize("gap", [0.05, 8.0, 3600.0])
@pytest.mark.parametrize("distance", [0.05, 1.5])
@pytest.mark.parametrize("halted", [False, True])
def test_a_restart_is_noticed_however_long_the_gap_and_moves_no_robot(gap, distance, halted):
    guard = released("odom")
    now = drive(guard, distance) + gap
    assert guard.locator.fault is None
    guard.locator.strict = not halted
    guard.on_odometry(ORIGIN, now, now)
    assert "restarted" in guard.locator.fault
    assert guard.locator.pose == pytest.approx((1.0 + distance, 1.0, 0.0))


@pytest.mark.parametrize(("shift", "noticed"), [(0.01, False), (0.12, True), (-0.12, True)])
def test_a_long_gap_excuses_no_motion_that_was_not_commanded(shift, noticed):
    guard = released("odom")
    now = drive(guard, 1.0) + 600.0
    guard.on_odometry(Pose(1.0 + shift, 0.0, 0.0), now, now)
    assert (guard.locator.fault is not None) == noticed


@pytest.mark.parametrize(("speed", "duty"), [(0.01, 1), (0.2, 2), (0.2, 25)])
def test_a_frozen_pose_is_noticed_by_a_robot_that_creeps_or_stutters(speed, duty):
    guard, commanded, step = released("mocap"), 0.0, 0
    while guard.locator.fault is None and commanded < 0.3:
        guard.on_capture(Pose(1.0, 1.0, 0.0), 0.0, step / 20, step / 20)
        guard.commanded(told := speed * (step % duty == 0), 0.0, 0.0, step / 20)
        commanded, step = commanded + told / 20, step + 1
    assert "frozen" in guard.locator.fault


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
    guard = released("amcl")

    def correct(odometry, now):
        if round(100 * odometry.x) % 25 == 0 and (pose := amcl(odometry.x)):
            guard.locator.on_correction(pose, now)

    drive(guard, 1.0, each=correct)
    assert guard.locator.fault is None if words is None else words in guard.locator.fault
