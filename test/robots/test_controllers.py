import math
from functools import partial

import numpy as np
import pytest

from atf_ros.robots.steering import steer_unicycle
from atf_ros.robots.team.broadcast import PoseMessage
from atf_ros.scenario import robot_assembly
from atf_ros.scenario.model import BaseInterface
from atf_ros.sim import robot_world
from support import bench, campaigns, rooms
from support.cases import mostly_slow

#: The vendors' usable wheel speed in m/s, wheel separation in m and turn rate in rad/s.
LIMITS = {
    "burger": (0.209, 0.16, 2.635),
    "waffle": (0.26, 0.287, 1.82),
    "turtlebot4": (0.306, 0.233, 1.9),
}


def robots(model, count):
    scenario = bench.team([(robot, 0, 0) for robot in range(count)], model)
    equipment = [robot_assembly.Equipment(BaseInterface())] * count
    return robot_assembly.make_robots(scenario, scenario.everyone, equipment)


@pytest.mark.parametrize("model", LIMITS)
def test_no_command_is_over_a_limit_or_backward_or_not_finite(model):
    wheel, track, turn_limit = LIMITS[model]
    random, team, fastest = np.random.RandomState(0), robots(model, 8), 0.0
    for _ in range(150):
        position, heading = random.uniform(-2, 2, (8, 2)), random.uniform(-9, 9, 8)
        reference = position + random.randn(8, 2) * 10.0 ** random.uniform(-4, 3, (8, 1))
        spoilt = random.choice([math.nan, math.inf, -1e300], 3)
        team.teammates.positions[:] = position @ [1, 1j]
        position[0, 0], heading[1], reference[2, 1] = spoilt
        forward, turn, _ = team.controllers.command(
            position, heading, reference, np.ones(8, dtype=bool)
        )
        outer, inner = forward + abs(turn) * track / 2, forward - abs(turn) * track / 2
        assert (forward >= 0).all() and (outer <= wheel).all() and (abs(turn) <= turn_limit).all()
        assert not outer[:3].any()
        if model == "turtlebot4":
            assert (abs(inner[outer > 0]) >= 0.03).all()
        fastest = max(fastest, outer.max())
    assert fastest > 0.99 * wheel


@pytest.mark.parametrize("place", [math.nan, math.inf, 1e300])
def test_a_robot_that_cannot_tell_where_a_teammate_is_stands_still(place):
    robot = bench.driving([(0, 0, 0), (5, 0, 0)])
    message = PoseMessage(1, 0, 1, complex(place))
    robot.inputs["teammates"] = lambda: robot.batch.on_message(0, message, robot.now)
    assert robot.time_to_stop() <= 0.55


@pytest.fixture
def without_navigation(monkeypatch):
    make = partial(robot_assembly.make_robots, navigate=False)
    monkeypatch.setattr(robot_world, "make_robots", make)


@pytest.mark.parametrize("models", campaigns.TEAMS)
def test_the_barrier_alone_stalls_robots_that_meet_head_on_but_keeps_them_apart(
    models, without_navigation
):
    outcome = campaigns.drive(campaigns.swap(models, 6, 0, duration=15), stale=0.1, stay=0.1)
    assert outcome.error > 1 and 0.02 < outcome.clearance < 0.1


@pytest.mark.parametrize("seed", mostly_slow(range(4), 2))
def test_the_barrier_alone_keeps_robots_off_walls_and_what_only_lidars_show(
    seed, without_navigation, tmp_path
):
    _, outcome, gaps = rooms.solve(campaigns.TEAMS[seed], seed, tmp_path, duration=12)
    assert outcome.error > 0.3 and 0.0 < min(gaps) < 0.06


def test_the_unicycles_distance_and_bearing_obey_their_equations():
    distance, bearing, gain = 2.0, np.linspace(-3, 3, 25), 3.0
    ahead, left = distance * np.cos(bearing), distance * np.sin(bearing)
    forward, turn, _ = steer_unicycle(ahead, left, np.array(gain))
    assert -forward * np.cos(bearing) == pytest.approx(-gain * distance * np.cos(bearing) ** 2)
    assert forward * np.sin(bearing) / distance - turn == pytest.approx(-gain * np.sin(bearing))


def test_a_unicycle_at_its_goal_does_not_spin():
    command = steer_unicycle(np.array([0.0, 1e-14]), np.array([0.0, 1e-14]), np.array(3.0))
    assert np.abs(command.turn).max() < 1e-8
