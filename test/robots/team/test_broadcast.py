"""Who is told of a robot's position, and how often."""

import numpy as np
import pytest

from atf_ros.robots.models import MODELS, Fleet, Team, Workspace
from atf_ros.robots.settings import SAFETY
from atf_ros.robots.team.broadcast import PoseBroadcast
from atf_ros.robots.team.teammates import Teammates

STEP = 0.05


def play(starts, speeds, seconds, loss=0.0, estimates=True, lidar=False):
    """Burgers that drive along x. Yield the time, the places, their table and who sent to whom."""
    places, random, robots = np.array(starts, dtype=complex), np.random.RandomState(0), len(starts)
    fleet, marks = (
        Fleet([MODELS["burger"]], np.zeros(robots, dtype=int)),
        np.outer(starts, [1.0, 0, 0]),
    )
    table = Teammates(Team("abcd"[:robots], fleet, marks, Workspace()), np.arange(robots), SAFETY)
    broadcasts = [PoseBroadcast(robot, robot, table, SAFETY) for robot in range(robots)]
    for now in np.arange(0.0, seconds, STEP):
        places += STEP * np.array(speeds)
        table.locate(places, np.ones(robots, dtype=bool), now)
        table.estimates_heard_at[:] = now if estimates else -np.inf
        sent = []
        for robot, broadcast in enumerate(broadcasts):
            for message in broadcast.send(places[robot], speeds[robot] != 0, lidar, now):
                sent.append((robot, message.receiver))
                if random.rand() >= loss:
                    broadcasts[message.receiver].receive(message, now)
        yield now, places.real, table, sent


@pytest.mark.parametrize("lidar", [False, True])
def test_robots_that_close_head_on_know_every_pose_once_they_are_near(lidar):
    times = []
    for now, places, table, sent in play([0, 8], [0.2, -0.2], 19, lidar=lidar):
        apart, error = places[1] - places[0], abs(table.positions[0, 1] - places[1])
        assert error <= (0 if apart < 0.75 else 0.05 if lidar and apart < 2.5 else 0.21)
        assert 0 not in table.hazards(now)
        if (1, 0) in sent and 1 <= now < 5:
            times.append(now)
    assert len(times) == 4


def test_robots_that_stand_side_by_side_send_little_and_need_a_fresh_position_to_set_off():
    messages = 0
    for now, _, table, sent in play([0, 0.4], [0, 0], 5.8):
        table.standing[:] = True
        messages += len(sent) * (now > 2)
        assert now < 1 or not table.hazards(now)
    assert messages <= 8
    table.standing[0] = False
    assert table.hazards(now)[0].detail == "b"


@pytest.mark.parametrize("starts", [[0, 9], [0, 0.4, 0.8, 9], [0, 9, 18, 27]])
def test_loss_hardly_ever_looks_like_silence_even_without_estimates(starts):
    stops = [
        len(table.hazards(now)) / len(starts)
        for now, _, table, _ in play(starts, [0] * len(starts), 30, 0.3, estimates=False)
        if now > 1
    ]
    assert np.mean(stops) < 0.01


def test_a_robot_stops_within_half_a_second_of_the_networks_end():
    *_, (now, _, table, _) = play([0, 9], [0.1, 0.1], 3)
    assert table.hazards(now + 0.51)[0].detail == "b"


def test_a_far_teammate_that_is_lost_is_given_all_the_room_that_it_may_have_driven():
    *_, (now, places, table, _) = play([0, 9], [0.0, -0.2], 2.95)
    assert table.positions[0, 1].real > places[1] + 0.1
    table.locate(places + 0j, np.ones(2, dtype=bool), now + 6.0)
    assert table.positions[0, 1].real <= places[1]
