import numpy as np

from atf_ros.robots.models import MODELS, Fleet
from atf_ros.robots.team.teammates import Teammates


def trio():
    """Robot 0 at the origin, with robot 1 near and robot 2 far, all heard at time 0."""
    starts = np.array([[0.0, 0.0], [0.6, 0.0], [9.0, 0.0]])
    teammates = Teammates(Fleet([MODELS["burger"]], np.zeros(3, dtype=int)), 0, starts, 5.0)
    for teammate in (1, 2):
        teammates.heard(teammate, *starts[teammate], 0.0)
    return teammates


def test_a_robot_that_hears_nobody_stops():
    assert trio().unsafe_silence(0.0, 0.0, 0.4) is None
    assert trio().unsafe_silence(0.0, 0.0, 60.0) is not None


def test_a_silent_teammate_stops_a_robot_within_its_reach_until_it_counts_as_lost():
    teammates = trio()
    for now, culprit in [(0.6, None), (1.0, 1), (4.9, 1), (5.1, None)]:
        teammates.heard(2, 9.0, 0.0, now)
        assert teammates.unsafe_silence(0.0, 0.0, now) == culprit


def test_a_far_teammates_silence_stops_nobody():
    teammates = trio()
    teammates.heard(1, 0.6, 0.0, 3.0)
    assert teammates.unsafe_silence(0.0, 0.0, 3.0) is None


def test_a_faulted_teammate_stops_those_near_it_until_it_is_heard_again():
    teammates = trio()
    teammates.faulted = {1, 2}
    assert teammates.fault_nearby(0.0, 0.0) == 1 and teammates.fault_nearby(-0.3, 0.0) is None
    teammates.heard(1, 0.6, 0.0, 9.0)
    assert teammates.fault_nearby(0.0, 0.0) is None
