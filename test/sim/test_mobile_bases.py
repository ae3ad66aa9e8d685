"""The simulated bases are as awkward as the vendors' own."""

from dataclasses import replace

import numpy as np
import pytest

from atf_ros.robots.models import MODELS, Fleet
from atf_ros.robots.wheels import Command
from atf_ros.sim.mobile_bases import Bases

STEP = 0.05


def base(model, **changes):
    fleet = Fleet([replace(MODELS[model], **changes)], np.zeros(1, dtype=int))
    return Bases(fleet, np.zeros((1, 2)), np.zeros(1), 0.0, np.random.RandomState(0))


def drive(bases, forward, turn=0.0, seconds=1.0, age=0.0):
    """Hold a command, and return the speed and the turn rate at the end."""
    for _ in range(round(seconds / STEP)):
        before = bases.position[0].copy(), bases.heading[0]
        bases.step(Command(np.array([forward]), np.array([turn])), STEP, np.array([age]))
    facing = np.cos(bases.heading[0]), np.sin(bases.heading[0])
    return (bases.position[0] - before[0]) @ facing / STEP, (bases.heading[0] - before[1]) / STEP


@pytest.mark.parametrize("model", ["burger", "waffle"])
def test_a_turtlebot3_cuts_commands_to_hundredths_and_keeps_the_last_for_ever(model):
    assert drive(base(model), 0.009, 0.009) == (0, 0)
    assert drive(base(model), 0.129, age=60.0) == pytest.approx((0.12, 0))


def test_a_burger_ignores_its_advertised_top_speed():
    burger = base("burger")
    drive(burger, 0.1)
    assert drive(burger, 0.22) == pytest.approx((0.1, 0))


def test_a_waffles_wheels_clip_alone_and_a_create3s_together():
    forward, turn = drive(base("waffle"), 0.26, 1.0)
    assert turn / forward < 0.8 / 0.26
    forward, turn = drive(base("turtlebot4"), 0.3, 1.0)
    assert turn / forward == pytest.approx(1.0 / 0.3, rel=1e-3)
    assert forward + turn * 0.233 / 2 == pytest.approx(0.306, rel=1e-3)


def test_a_create3_stops_by_itself_and_cannot_creep():
    assert drive(base("turtlebot4"), 0.2, age=0.6) == (0, 0)
    assert drive(base("turtlebot4"), 0.01) == pytest.approx((0.03, 0))


def test_a_create3_backs_up_only_over_ground_just_covered():
    create3 = base("turtlebot4")
    assert drive(create3, -0.1, 0.5) == (0, 0)
    drive(create3, 0.1, seconds=3)
    drive(create3, -0.1, seconds=3)
    assert create3.position[0, 0] == pytest.approx(0.15, abs=0.02)


def test_wheels_take_time_to_spin_up_and_commands_to_arrive():
    assert drive(base("turtlebot4"), 0.3, seconds=0.2)[0] == pytest.approx(0.9 * 0.175)
    late = base("unicycle", lag=0.1)
    drive(late, 1.0)
    assert late.position[0, 0] == pytest.approx(0.9)


def test_noise_is_in_the_measurement_and_not_in_the_truth():
    noisy = base("burger", noise=0.001)
    assert np.std([noisy.measure()[0] for _ in range(500)]) == pytest.approx(0.001, rel=0.1)
    assert not noisy.position.any()
