"""Moving targets, costs that change with time, and positions that are not planar."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

from atf_ros import InputError, Plant, Problem, simulate
from atf_ros.results.reading import read_run
from atf_ros.scenario.loading import load_scenario
from atf_ros.studies.check.checklist import check
from atf_ros.views.figures.catalogue import plates
from support import campaigns
from support.runs import trio

AUTO = {"law.integral": "auto"}
MARKS = 10.0 * np.column_stack((np.cos(np.arange(6)), np.sin(np.arange(6))))


def chase(velocities, seconds, marks=MARKS, **keys):
    robots = [
        {"name": f"r{i}", "start": at, "waypoints": [[0, *at], [seconds, *(at + seconds * pace)]]}
        for i, (at, pace) in enumerate(zip(marks, velocities, strict=True))
    ]
    return {"robots": robots, "duration": seconds + 120, **keys}


def lags(result, velocities, marks=MARKS):
    """The worst robot's distance from the closed form of flat surveillance, at each sample."""
    intruders = marks + result.time[:, None, None] * velocities
    goals = (intruders + 0.3 * intruders.mean(axis=1, keepdims=True)) / 1.3
    return np.linalg.norm(result.x - goals, axis=2).max(axis=1)


@pytest.mark.parametrize(
    "velocities", [np.tile([0.6, 0.8], (6, 1)), MARKS[::-1] / 10], ids=["together", "apart"]
)
@pytest.mark.parametrize(
    ("keys", "continuous"),
    [({}, False), ({"plant": {"model": "integrator"}}, True), ({"network": {"loss": 0.3}}, False)],
    ids=["stepped", "continuous", "lossy"],
)
@pytest.mark.slow
def test_integral_action_takes_up_the_lag(velocities, keys, continuous):
    document = chase(velocities, 50, **keys)
    plain, result = simulate(document), simulate(document, overrides=AUTO, continuous=continuous)
    assert lags(plain, velocities)[(plain.time > 30) & (plain.time < 50)].min() > 0.4
    assert lags(result, velocities)[(result.time > 30) & (result.time < 50)].max() < 0.1
    assert result.status == "converged" and result.x[-1] == pytest.approx(plain.x[-1], abs=1e-5)


def test_a_burger_keeps_up_with_its_intruder_and_rests_when_it_stops():
    pace, mark = np.array([[0.0, 0.08]]), np.zeros((1, 2))
    plant = {"model": "burger", "lag": 0.1, "noise": 0.001}
    result = simulate(chase(pace, 40, mark, plant=plant), overrides=AUTO)
    assert lags(result, pace, mark)[(result.time > 15) & (result.time < 40)].max() < 0.05
    assert result.status == "converged" and result.x[-1, 0] == pytest.approx([0, 3.2], abs=0.05)


def test_a_long_way_on_the_leash_winds_nothing_up():
    result = simulate(campaigns.team("burger", [[0, 0, 0]], [[6, 0]]), overrides=AUTO)
    assert result.status == "converged" and result.x[:, 0, 0].max() < 6.05


@pytest.mark.parametrize(
    "keys",
    [
        {"plant": {"model": "integrator", "bounds": {"upper": 1}}},
        {"plant": {"model": "burger"}, "arena": {"x": [-1, 1.15], "y": [-1, 1]}},
        {"plant": {"model": "burger"}, "obstacles": [{"center": [2, 0], "radius": 0.8}]},
    ],
    ids=["bounds", "arena", "obstacle"],
)
@pytest.mark.slow
def test_a_robot_that_was_held_back_for_long_returns_at_once(keys):
    waypoints = [[0, 2, 0], [40, 2, 0], [40.1, 0, 0]]
    robots = [{"name": "a", "start": [0, 0], "waypoints": waypoints}]
    result = simulate({"robots": robots, **keys}, overrides=AUTO)
    away = np.linalg.norm(result.x[:, 0], axis=1)
    assert away[(result.time > 30) & (result.time < 40)].min() > 0.9
    assert away[result.time > 58].max(initial=away[-1]) < 0.05
    assert result.status == "converged" and result.x[:, 0, 0].min() > -0.35


class Orbit(Problem):
    def gradients(self, x, sigma, robot):
        return 2 * (x - self.goal(robot.time)), 0 * sigma

    @staticmethod
    def goal(time):
        return 300 * np.array([np.sin(min(time, 30) / 300), 1 - np.cos(min(time, 30) / 300)])


@pytest.mark.parametrize("continuous", [False, True])
def test_a_cost_that_reads_the_time_is_followed_to_the_end(continuous):
    team = {"robots": [{"name": "a", "start": [0, 0]}], "plant": {"model": "integrator"}}
    result = simulate(
        {**team, "duration": 80}, problem=Orbit(), overrides=AUTO, continuous=continuous
    )
    lag = np.linalg.norm(result.x[:, 0] - [Orbit.goal(time) for time in result.time], axis=1)
    assert lag[(result.time > 15) & (result.time < 30)].max() < 0.02
    assert (result.status, result.time[-1]) == ("converged", 80)


def test_an_entry_of_robot_data_named_time_keeps_its_meaning():
    class Deadline(Problem):
        robot_data = {"time": 3.0}

        def gradients(self, x, sigma, robot):
            return 2 * (x - robot.time), 0 * sigma

    result = simulate({"robots": [{"name": "a", "start": [0, 0]}]}, problem=Deadline())
    assert result.time[-1] < 60 and result.x[-1, 0] == pytest.approx([3, 3])


def test_check_suggests_the_integral_only_when_something_moves():
    def suggests(document, *overrides, **instances):
        findings = list(check(load_scenario(document, overrides, **instances)))
        assert all(finding.level != "fail" for finding in findings)
        return any("law.integral=auto" in finding.text for finding in findings)

    moving = chase(MARKS / 10, 5)
    assert suggests(moving) and suggests({"robots": {"count": 2}}, problem=Orbit())
    assert not suggests(moving, "law.integral=auto") and not suggests(trio(duration=120))


def test_the_report_plots_the_lag():
    result = simulate(chase(MARKS / 10, 8, duration=8), out="moving")
    figures = {plate.name: plate.figure for plate in plates({"": read_run(Path("moving"))})}
    assert figures["lag"].axes[0].lines[0].get_ydata() == pytest.approx(
        lags(result, MARKS / 10), rel=0.02
    )
    simulate(trio(), out="still")
    assert "lag" not in [plate.name for plate in plates({"": read_run(Path("still"))})]


class Drone(Plant):
    """The state is a position and a velocity in space."""

    def dynamics(self, x, u):
        return np.append(x[3:], 36 * (u - x[:3]) - 12 * x[3:])

    def steady_state(self, u):
        return np.append(u, np.zeros(3))

    def steady_state_jacobian(self, u):
        return np.eye(6, 3)


ALOFT = np.array([[4.0, 0, 2], [0, 5, 3], [-3, -1, 7]])


def drones(problem, ends=ALOFT):
    robots = [
        {
            "name": f"d{i}",
            "start": [*at, 0, 0, 0],
            "reference": at,
            "waypoints": [[0, 0, 0, 1], [2, *end]],
        }
        for i, (at, end) in enumerate(zip([[2, 0, 0], [-1, 2, 1], [-1, -2, 3]], ends, strict=True))
    ]
    return {"problem": problem, "robots": robots, "rate": 10, "tolerance": 1e-4}


@pytest.mark.parametrize(
    ("problem", "coupling"),
    [
        ({"type": "surveillance"}, lambda x: 0.3 * ((x - x.mean(axis=0)) ** 2).sum()),
        (
            {"type": "quadratic", "goal": [1, 1, 9]},
            lambda x: 3 * ((x.mean(axis=0) - [1, 1, 9]) ** 2).sum(),
        ),
    ],
    ids=["surveillance", "quadratic"],
)
def test_drones_use_the_shipped_problems(problem, coupling):
    def cost(flat):
        return ((flat.reshape(3, 3) - ALOFT) ** 2).sum() + coupling(flat.reshape(3, 3))

    result = simulate(drones(problem), plants=[Drone()] * 3, out="run")
    assert result.status == "converged"
    assert result.x[-1, :, :3].ravel() == pytest.approx(minimize(cost, np.zeros(9)).x, abs=2e-4)
    assert read_run(Path("run")).intruders[-1] == pytest.approx(ALOFT)


def test_drones_surround_a_target_that_moves():
    document = drones({"type": "encirclement", "radius": 2}, [[1, 1, 2]] * 3)
    result = simulate(document, plants=[Drone()] * 3)
    offsets = result.x[-1, :, :3] - [1, 1, 2]
    assert result.status == "converged"
    assert np.linalg.norm(offsets, axis=1) == pytest.approx(2, abs=2e-4)
    assert offsets.mean(axis=0) == pytest.approx(0, abs=2e-4)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            "robots.d1.waypoints=[[0, 1, 1]]",
            "robots.1.waypoints.0: has 2 coordinates after its time",
        ),
        ("problem.goal=[1, 1]", "problem.goal: has 2 coordinates"),
        ("robots.d2.start=[0, 0]", "the state of robots.2 has 2"),
    ],
)
def test_points_of_different_lengths_are_refused(change, words):
    with pytest.raises(InputError, match=words):
        load_scenario(drones({"type": "quadratic"}), [change], plants=[Drone()] * 3)
