"""The scenario's network carries the teammates' positions too. Judged by the true paths."""

import numpy as np
import pytest

from atf_ros import simulate
from support import campaigns
from support.cases import mostly_slow

RANGE = {"type": "range", "radius": 30}


def head_on(others=(), **keys):
    """r0 and r1 swap sides. The `others` stand on their goals."""
    starts = [[-1.5, 0, 0], [1.5, 0, np.pi], *([*place, 0] for place in others)]
    problem = {"type": "surveillance", "gamma1": 1, "gamma2": 0}
    goals = [[1.5, 0], [-1.5, 0], *others]
    return campaigns.team("burger", starts, goals, problem=problem, graph=RANGE, **keys)


def travel(result, since):
    return np.ptp(result.x[result.time >= since, :2], axis=0).max()


CROWDS = {"two": [], "forty": [[-20 + robot, 4] for robot in range(38)]}


def test_two_robots_that_are_cut_off_stand_until_the_link_is_back():
    cut = {"at": 2, "cut": ["r0", "r1"]}
    result = simulate(head_on(events=[cut], duration=15))
    assert travel(result, 0) > 0.3 and travel(result, 3.0) == 0
    assert "no news on /r1/atf/pose" in " ".join(result.summary["notes"])
    result = simulate(head_on(events=[cut, {"at": 9, "restore": ["r0", "r1"]}]))
    assert result.status == "converged" and result.summary["min_clearance"] > 0.02


def test_a_cut_one_way_stops_only_the_robot_that_does_not_hear():
    events = [{"at": 1, "cut": ["r0", "r1"], "one_way": True}]
    result = simulate(head_on(events=events, duration=5))
    moved = np.ptp(result.x[result.time >= 2], axis=0).max(axis=1)
    assert moved[0] > 0.3 and moved[1] == 0


@pytest.mark.parametrize("crowd", CROWDS)
def test_robots_that_lose_nearly_every_message_hardly_move(crowd):
    clear, lossy = (
        simulate(head_on(CROWDS[crowd], network={"loss": loss}, duration=6)) for loss in (0, 0.999)
    )
    assert travel(clear, 1) > 0.8 and travel(lossy, 1) < 0.4


def test_in_a_large_team_a_cut_stops_the_two_while_they_could_meet():
    events = [{"at": 5, "cut": ["r0", "r1"]}]
    result = simulate(head_on(CROWDS["forty"], events=events, duration=9.5))
    assert travel(result, 7.5) == 0 and result.summary["min_clearance"] > 0.02


@pytest.mark.parametrize("at", mostly_slow([0, 3, 5.5]))
@pytest.mark.parametrize("one_way", [False, True])
def test_two_that_cannot_hear_each_other_pass_by_what_a_third_relays(at, one_way):
    events = [{"at": at, "cut": ["r0", "r1"], "one_way": one_way}]
    outcome = campaigns.drive(head_on([[0, 6]], events=events), stay=0.1)
    assert outcome.status == "converged" and outcome.clearance > 0.02


@pytest.mark.parametrize(
    "network", [{"loss": 0.5}, {"loss": 0.3, "burst": 0.5}, {"delay": 0.2, "jitter": 0.3}]
)
def test_robots_swap_sides_on_a_bad_network_without_contact(network):
    outcome = campaigns.drive(campaigns.swap("mixed", 4, 1, network=network), stay=0.1)
    assert outcome.status == "converged" and outcome.clearance > 0.02
