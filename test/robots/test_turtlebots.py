"""Whole teams of simulated TurtleBots, with 100 ms of command lag and 1 mm of pose noise."""

import numpy as np
import pytest

from atf_ros import simulate
from support import campaigns
from support.cases import mostly_slow
from support.oracle import distance, optimum


def assert_arrived(outcome):
    assert outcome.status == "converged"
    assert outcome.error < 0.05
    assert outcome.fidget == 0
    assert outcome.clearance > 0.02


@pytest.mark.parametrize("seed", mostly_slow(range(2, 8)))
@pytest.mark.parametrize("team", campaigns.TEAMS)
def test_a_team_comes_to_rest_and_stays_within_5_cm(team, seed):
    assert_arrived(campaigns.drive(campaigns.room(team, seed), stale=0.1))


@pytest.mark.parametrize(
    ("team", "seed"),
    [
        ("burger", 0),
        *(pytest.param(t, 0, marks=pytest.mark.slow) for t in ("waffle", "turtlebot4")),
        ("mixed", 1),
    ],
)
@pytest.mark.parametrize("count", mostly_slow([6, 12]))
def test_robots_swap_sides_without_contact_even_from_exact_symmetry(count, team, seed):
    assert_arrived(campaigns.drive(campaigns.swap(team, count, seed), stale=0.1))


def test_without_the_filter_they_would_collide():
    document = campaigns.swap("burger", 6, 0)
    document["plant"]["safety"] = False
    assert campaigns.drive(document).clearance < 0


@pytest.mark.parametrize(
    "case", mostly_slow(["beyond a corner", "amid an obstacle", "shared by all"])
)
def test_a_team_that_cannot_reach_its_optimum_is_blocked(case):
    outcome = campaigns.drive(campaigns.out_of_reach("mixed", case, 0))
    assert outcome.status == "blocked"
    assert outcome.clearance > 0.02


def test_a_robot_does_not_circle_a_teammate_that_stands_on_its_goal():
    document = campaigns.out_of_reach("waffle", "shared by all", 0, duration=120)
    assert campaigns.drive(document, stale=0.1).status == "blocked"


def test_a_robot_goes_round_an_obstacle_and_a_stopped_robot_that_is_no_neighbour():
    document = campaigns.team(
        "burger",
        starts=[[-2, 0, 0], [3, 2, 0], [-1, 0, 0]],
        intruders=[[2, 0], [3, 1], [0, 0]],
        graph={"type": "path"},
        obstacles=[{"center": [0.5, 0], "radius": 0.3}],
        events=[{"at": 0, "stop": "r2"}],
    )
    outcome = campaigns.drive(document)
    assert outcome.status == "converged"
    assert outcome.clearance > 0.02
    assert (outcome.path[:, 2] == [-1, 0]).all()
    assert np.linalg.norm(outcome.path[-1, 0] - optimum(document, ["r0", "r1"])["r0"]) < 0.05


def test_away_from_every_limit_the_filter_changes_nothing():
    document = campaigns.team(
        "mixed",
        starts=[[0, 0, 1], [5, 0, 2], [0, 5, 3]],
        intruders=[[-2, -1], [7, 0], [0, 8]],
        duration=10,
    )
    guarded = simulate(document, overrides={"arena": {"x": [-9, 9], "y": [-9, 9]}})
    bare = simulate(document, overrides={"plant.safety": False})
    assert np.array_equal(guarded.x, bare.x)
    assert np.linalg.norm(bare.x[-1] - bare.x[0], axis=1).min() > 0.2


def test_a_crowd_too_large_to_watch_whole_still_keeps_apart():
    crowd = {"robots": {"count": 60, "area": 6, "beta": 1}, "plant": {"model": "burger"}}
    result = simulate({**crowd, "duration": 20, "graph": {"type": "random_regular", "degree": 4}})
    assert result.summary["min_separation"] > 2 * campaigns.RADIUS["burger"]
    assert np.median(np.linalg.norm(result.x[-1] - result.x[0], axis=1)) > 0.5


def test_the_shipped_lab_settles():
    from atf_ros.scenario.loading import load_scenario

    summary = simulate("lab").summary
    assert summary["status"] == "converged"
    assert distance(summary, optimum(load_scenario("lab").document)) < 0.05
