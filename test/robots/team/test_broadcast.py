"""Who is told of a robot's position, and how often."""

import numpy as np
import pytest

from atf_ros.robots.models import MODELS, Fleet
from atf_ros.robots.team.broadcast import PoseBroadcast
from atf_ros.robots.team.teammates import Teammates

STEP = 0.05


def play(starts, speeds, seconds, loss=0.0, estimates=True, lidar=False):
    """Burgers that drive along x. Yield the time, the places, their knowledge and their words."""
    fleet = Fleet([MODELS["burger"]], np.zeros(len(starts), dtype=int))
    places, random = np.array([[x, 0.0] for x in starts]), np.random.RandomState(0)
    knowing = [Teammates(fleet, robot, places, 5.0) for robot in range(len(starts))]
    briefings = [PoseBroadcast(fleet, robot, each, 5.0) for robot, each in enumerate(knowing)]
    for now in np.arange(0.0, seconds, STEP):
        places[:, 0] += STEP * np.array(speeds)
        said = []
        for robot, briefing in enumerate(briefings):
            briefing.has_lidar = lidar
            knowing[robot].network_heard_at = now if estimates else -np.inf
            for word in briefing.words(*places[robot], speeds[robot] != 0, now):
                said.append((robot, word.teammate))
                if random.rand() >= loss:
                    knowing[word.teammate].heard(robot, *places[robot], now, word.leeway)
                    briefings[word.teammate].wanted_wait[robot] = word.wanted_wait
        yield now, places, knowing, said


@pytest.mark.parametrize("lidar", [False, True])
def test_robots_that_close_head_on_know_every_pose_once_they_are_near(lidar):
    words = []
    for now, places, knowing, said in play([0, 8], [0.2, -0.2], 19, lidar=lidar):
        apart, error = places[1, 0] - places[0, 0], abs(knowing[0].positions[1, 0] - places[1, 0])
        assert error <= (0 if apart < 0.75 else 0.05 if lidar and apart < 2.5 else 0.21)
        assert knowing[0].unsafe_silence(*places[0], now) is None
        if (1, 0) in said and 1 <= now < 5:
            words.append(now)
    assert len(words) == 4


def test_robots_that_stand_side_by_side_say_little_and_need_fresh_word_to_set_off():
    words = 0
    for now, places, knowing, said in play([0, 0.4], [0, 0], 5.8):
        knowing[0].standing = knowing[1].standing = True
        words += len(said) * (now > 2)
        assert now < 1 or knowing[0].unsafe_silence(*places[0], now) is None
    assert words <= 8
    knowing[0].standing = False
    assert knowing[0].unsafe_silence(*places[0], now) == 1


@pytest.mark.parametrize("starts", [[0, 9], [0, 0.4, 0.8, 9], [0, 9, 18, 27]])
def test_loss_hardly_ever_looks_like_silence_even_without_estimates(starts):
    stops = [
        each.unsafe_silence(*places[robot], now) is not None
        for now, places, knowing, _ in play(starts, [0] * len(starts), 30, 0.3, estimates=False)
        for robot, each in enumerate(knowing)
        if now > 1
    ]
    assert np.mean(stops) < 0.01


def test_a_robot_stops_within_half_a_second_of_the_networks_end():
    *_, (now, places, knowing, _) = play([0, 9], [0.1, 0.1], 3)
    assert knowing[0].unsafe_silence(*places[0], now + 0.51) == 1


def test_a_far_teammate_that_is_lost_is_given_all_the_room_that_it_may_have_driven():
    *_, (now, places, knowing, _) = play([0, 9], [0.0, -0.2], 2.95)
    assert knowing[0].positions[1, 0] > places[1, 0] + 0.1
    knowing[0].unsafe_silence(0.0, 0.0, now + 6.0)
    assert knowing[0].positions[1, 0] <= places[1, 0]
