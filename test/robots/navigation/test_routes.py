"""Robots find their way through rooms, judged by where they really went."""

import numpy as np
import pytest

from atf_ros import simulate
from support import campaigns, rooms
from support.cases import mostly_slow
from support.rooms import Plan


def corridor(width):
    return Plan((4.6, 2.4), [(1.7, 0, 2.9, 1.2 - width / 2), (1.7, 1.2 + width / 2, 2.9, 2.4)])


CUP = [(1, 0.8, 2.2, 0.9), (1, 2.1, 2.2, 2.2), (2.2, 0.8, 2.3, 2.2)]
UNKNOWN_CUP = [(2.3, 1 + 0.25 * i, 0.13) for i in range(5)]
UNKNOWN_CUP += [(2.3 - 0.25 * i, y, 0.13) for i in (1, 2, 3) for y in (1, 2)]
CASES = {
    "out of a dead end": ("waffle", Plan((3.6, 3.0), CUP), [[1.8, 1.5, 0]], [[2.9, 1.5]]),
    "out of one that only the lidar shows": (
        "turtlebot4",
        Plan((3.6, 3.0), [], UNKNOWN_CUP),
        [[1.6, 1.5, 0]],
        [[2.9, 1.5]],
    ),
    "through a door 5 cm wider than it needs": (
        "burger",
        Plan((2.4, 2.0), [(1.2, 0, 1.3, 1.3), (1.2, 1.65, 1.3, 2)]),
        [[0.6, 0.7, 0]],
        [[1.9, 0.9]],
    ),
    "past each other in a corridor": (
        "waffle",
        corridor(0.7),
        [[1.2, 1.2, 0], [3.4, 1.2, 3.14]],
        [[3.8, 0.7], [0.8, 0.7]],
    ),
    "past one whose goal is in the corridor": (
        "turtlebot4",
        corridor(0.6),
        [[1.2, 1.2, 0], [2.3, 1.2, 3.14]],
        [[3.8, 0.7], [2.3, 1.2]],
    ),
}


@pytest.mark.parametrize("case", mostly_slow(reversed(CASES), 2))
def test_robots_reach_their_goals_and_touch_nothing(case, tmp_path):
    model, plan, starts, goals = CASES[case]
    outcome = campaigns.drive(rooms.team_in(plan, tmp_path, model, starts, goals), 0.1, 1.0)
    assert outcome.status == "converged" and outcome.error < 0.05
    assert min(rooms.clearance(plan, rooms.radii(model, len(starts)), outcome.path)) > 0.0


@pytest.mark.parametrize("seed", mostly_slow([7, 2, *range(8, 32)]))
def test_a_furnished_room_is_solved_if_it_can_be(seed, tmp_path):
    models = campaigns.TEAMS[seed % 4]
    solvable, outcome, gaps = rooms.solve(models, seed, tmp_path)
    assert min(gaps) > 0.0 and not outcome.alarms
    assert not solvable or (outcome.status == "converged" and outcome.error < 0.05)


@pytest.mark.parametrize(
    ("walls", "goal", "nearest", "reason"),
    [
        ([(2, 0, 2.1, 2)], [2.6, 1], [2 - 0.154, 1], "no way that is wide enough"),
        ([(1.5, 0.5, 2.1, 1.5)], [2.0, 1], [2.1 + 0.154, 1], "in or too near a wall"),
    ],
)
def test_a_goal_out_of_reach_ends_blocked_as_near_as_possible(
    walls, goal, nearest, reason, tmp_path
):
    plan = Plan((3.0, 2.0), walls)
    summary = simulate(rooms.team_in(plan, tmp_path, "burger", [[1, 0.6, 0]], [goal])).summary
    assert summary["status"] == "blocked" and reason in " ".join(summary["notes"])
    end = np.array(summary["robots"]["r0"]["position"])
    assert np.linalg.norm(end - goal) < np.linalg.norm(np.subtract(nearest, goal)) + 0.06


@pytest.mark.slow
def test_goals_the_wrong_way_round_in_a_corridor_are_reached_by_backing_out(tmp_path):
    plan = Plan((7.0, 3.0), [(2, 0, 5, 1.15), (2, 1.85, 5, 3)])
    starts, goals = [[3, 1.5, 0], [4, 1.5, 3.14]], [[4, 1.5], [3, 1.5]]
    outcome = campaigns.drive(rooms.team_in(plan, tmp_path, "waffle", starts, goals), 0.1, 1.0)
    assert outcome.status == "converged" and outcome.error < 0.05


@pytest.mark.slow
def test_in_a_corridor_with_no_way_out_they_end_blocked_and_not_in_a_dance(tmp_path):
    plan = Plan((7.0, 3.0), [(0, 0, 7, 1.15), (0, 1.85, 7, 3)])
    starts, goals = [[3, 1.5, 0], [4, 1.5, 3.14]], [[4, 1.5], [3, 1.5]]
    summary = simulate(rooms.team_in(plan, tmp_path, "waffle", starts, goals)).summary
    assert summary["status"] == "blocked" and "does not make way" in " ".join(summary["notes"])


def test_in_open_space_a_map_changes_nothing(tmp_path):
    plan, starts = Plan((8.0, 8.0)), [[3, 3, 0], [5, 3, 2], [4, 5, 1]]
    mapped = rooms.team_in(plan, tmp_path, "burger", starts, [[4, 4], [3, 3], [5, 4]], duration=8)
    bare = {key: value for key, value in mapped.items() if key != "map"}
    assert simulate(mapped).summary["robots"] == simulate(bare).summary["robots"]


def test_an_ideal_robot_with_the_filter_on_uses_the_map_too(tmp_path):
    plan = Plan((3.6, 3.0), CUP)
    document = rooms.team_in(
        plan, tmp_path, "integrator", [[1.8, 1.5, 0]], [[2.9, 1.5]], lag=0, noise=0
    )
    document["plant"]["safety"] = True
    summary = simulate(document).summary
    assert summary["status"] == "converged" and summary["min_clearance"] > 0.0
