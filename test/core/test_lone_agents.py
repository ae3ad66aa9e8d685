"""Agents made one at a time, with unsynchronised clocks and phases, are exact too."""

import pytest

from support.cases import EXPECTED, six_robots
from support.lone_agents import LoneAgents
from support.oracle import optimum
from support.stepping import ONE_WAY_RING

THREE_ROBOTS = six_robots()["robots"][:3]
TEAMS = {
    "flow": six_robots(robots=THREE_ROBOTS, graph={"type": "path"}),
    "ratio": six_robots(
        robots=THREE_ROBOTS, graph=ONE_WAY_RING, law={"alpha1": 0.3, "alpha2": 0.75}
    ),
}
BAD_NETWORK = {"loss": 0.3, "jitter": 0.3, "repeats": 0.3}
either_tracker = pytest.mark.parametrize("document", TEAMS.values(), ids=TEAMS)


def settles(team, places):
    """Whether the team is within 1e-5 m of `places` at two looks in a row, within 120 s."""
    close = 0
    for _ in range(60):
        team.run_for(2.0)
        close = close + 1 if team.distance(places) < 1e-5 else 0
        if close == 2:
            return True
    return False


def test_six_robots_follow_a_departure_and_a_return():
    team = LoneAgents(six_robots())
    assert settles(team, EXPECTED["optimum"])
    team.stop(0)
    assert settles(team, EXPECTED["optimum_without_r1"])
    team.start(0)
    assert settles(team, EXPECTED["optimum"])


def test_plain_is_wrong_on_a_clean_network_once_ticks_are_not_in_step():
    document = {**TEAMS["flow"], "law": {"alpha1": 0.75, "alpha2": 0.75, "tracker": "plain"}}
    team = LoneAgents(document)
    team.run_for(25.0)
    at_rest = team.x.copy()
    team.run_for(2.0)
    assert team.x == pytest.approx(at_rest, abs=1e-4)
    assert team.distance(optimum(document)) > 0.01


@either_tracker
def test_irregular_ticks_with_lost_repeated_and_reordered_messages(document):
    pacing = (0.0, 0.1, 0.5, 1.0, 1.0, 1.0, 1.0, 1.5, 2.0, 8.0)
    assert settles(LoneAgents(document, pacing=pacing, **BAD_NETWORK), optimum(document))


@either_tracker
def test_restarts_so_quick_that_three_runs_have_messages_in_flight(document):
    team = LoneAgents(document, **BAD_NETWORK)
    team.run_for(5.0)
    for robot in (1, 1, 1, 2, 1):
        team.start(robot)
        team.run_for(0.07)
    assert settles(team, optimum(document))


@either_tracker
def test_everyone_restarts_in_turn(document):
    team = LoneAgents(document, jitter=0.2)
    team.run_for(3.0)
    for robot in (0, 2, 1, 0):
        team.start(robot)
        team.run_for(0.02)
    assert settles(team, optimum(document))
