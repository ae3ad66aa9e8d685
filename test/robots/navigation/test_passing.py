"""Robots pass each other wherever there is room, and keep to their bounds on the way."""

import numpy as np
import pytest

from support import campaigns, rooms
from support.cases import mostly_slow
from support.rooms import Plan


@pytest.mark.parametrize(
    "draw",
    mostly_slow(
        [(3, None), (15, None), (82, None), (109, None), (141, None), (2, 0.1), (4, 0.3), (5, 0.5)]
    ),
)
def test_three_robots_sort_themselves_in_an_aisle_that_two_just_fit(draw, tmp_path):
    seed, radius = draw
    outcome, gaps = rooms.solve_aisle(seed, tmp_path, radius)
    assert outcome.status == "converged" and outcome.error < 0.05
    assert min(gaps) > 0.0 and not outcome.alarms


@pytest.mark.slow
def test_a_small_robot_makes_room_for_a_large_one_in_an_aisle(tmp_path):
    large = {"model": "differential", "radius": 0.45, "top_speed": 0.8, "acceleration": 1}
    plan, models = Plan((8.0, 1.45)), [large, "burger"]
    starts, goals = [[1, 0.7, 0], [4, 0.7, 3]], [[7, 0.7], [4, 0.7]]
    outcome = campaigns.drive(rooms.team_in(plan, tmp_path, models, starts, goals), 0.1, 1.0)
    assert outcome.status == "converged" and outcome.error < 0.05
    assert min(rooms.clearance(plan, rooms.radii(models, 2), outcome.path)) > 0.0


@pytest.mark.slow
def test_ten_burgers_pass_a_door_both_ways_and_it_changes_hands_rarely(tmp_path):
    outcome, gaps = rooms.solve_door(0, tmp_path, count=10)
    assert outcome.status == "converged" and outcome.time < 125 and min(gaps) > 0.0
    is_east = outcome.path[..., 0] > 5.4
    last_crossing = len(is_east) - (is_east != is_east[-1])[::-1].argmax(axis=0)
    assert np.count_nonzero(np.diff(is_east[-1, np.argsort(last_crossing)])) <= 3


@pytest.mark.parametrize("known_by", mostly_slow(["scenario", "map"]))
def test_a_robot_goes_the_long_way_round_if_the_short_one_leaves_its_bounds(known_by, tmp_path):
    plan, start, goal = Plan((4.0, 4.0), [(1.9, 1.3, 2.1, 2.6)]), [[1, 1.5, 0]], [[3, 1.5]]
    if known_by == "map":
        document = rooms.team_in(plan, tmp_path, "turtlebot4", start, goal)
    else:
        disc = {"center": [2, 1.7], "radius": 0.5}
        document = campaigns.team("turtlebot4", start, goal, obstacles=[disc])
    assert campaigns.drive(document, stay=0.1).path[..., 1].min() < 1.2
    document["plant"]["bounds"] = {"lower": ["none", 1.35]}
    outcome = campaigns.drive(document, stay=0.1)
    assert outcome.status == "converged" and outcome.path[..., 1].min() > 1.35 - 0.03


@pytest.mark.slow
def test_a_goal_that_only_a_way_outside_the_bounds_leads_to_ends_blocked(tmp_path):
    plan = Plan((4.0, 4.0), [(1.9, 1.3, 2.1, 2.6)])
    document = rooms.team_in(plan, tmp_path, "burger", [[1, 1.5, 0]], [[3, 1.5]])
    document["plant"]["bounds"] = {"lower": [0, 1.35], "upper": [4, 2.5]}
    outcome = campaigns.drive(document, stay=0.1)
    assert outcome.status == "blocked" and np.abs(outcome.path[..., 1] - 1.925).max() < 0.605
