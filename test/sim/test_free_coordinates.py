"""Plants whose steady state is NaN in a coordinate that settles anywhere."""

import numpy as np
import pytest
from scipy.optimize import minimize

from atf_ros import InputError, Law, Problem, simulate
from atf_ros.scenario.loading import load_scenario
from atf_ros.studies.check.checklist import check
from atf_ros.tuning.step_response import step_response_times
from support.own_plants import ALOFT, Drone, Unicycle, optimum, unicycles

slow = pytest.mark.slow


class Top(Unicycle):
    """It goes straight to its input, and never stops spinning."""

    def dynamics(self, x, u):
        return np.r_[self.gain * (u - x[:2]), 50.0]


def top(**methods):
    """A team of `Top`s, with these methods in place of their own."""
    return [type("Mine", (Top,), methods)(4.0)] * 3


def problem(**methods):
    """It keeps the default phi, so that σ has the mean heading in it."""
    return type("Mine", (Problem,), {"robot_data": {"intruder": None}, **methods})()


def quadratic(self, x, sigma, robot):
    return np.sum((x[:2] - robot.intruder) ** 2) + sigma[:2] @ sigma[:2]


class Descent(Law):
    def step(self, agent, dt):
        by_state, by_sigma = agent.gradients(agent.average("sigma", agent.phi()))
        gradient = by_state + agent.average("r", by_sigma) @ agent.phi_jacobian()
        agent.u = agent.u - 0.2 * dt * gradient @ agent.steady_state_jacobian()


def assert_at(result, best):
    error = np.linalg.norm(result.x[-1, :, :2] - best, axis=1).max()
    assert (result.status, result.summary["point"]) == ("converged", "minimum")
    assert error < 1e-3 and result.summary["distance"] == pytest.approx(error, abs=2e-5)


@pytest.mark.parametrize("continuous", [False, pytest.param(True, marks=slow)])
def test_unicycles_converge_under_automatic_gains_with_any_heading(continuous):
    result = simulate(unicycles(tolerance=1e-3), continuous=continuous)
    assert_at(result, optimum(2))
    assert np.ptp(result.x[-1, :, 2]) > 1 and result.e_opt[-1] < 1e-2


@slow
@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.timeout(60)
def test_unicycles_that_stand_exactly_at_the_optimum_stay_converged(continuous):
    team = unicycles(problem={"type": "quadratic", "gamma2": 0}, duration=10)
    for robot in team["robots"]:
        # At this distance, the bearing is rounding error.
        robot["reference"] = robot["intruder"]
        robot["start"] = [*np.add(robot["intruder"], 1e-15), 200.0]
    assert_at(simulate(team, continuous=continuous), ALOFT[:, :2])
    assert simulate({**team, "tolerance": 0}, continuous=continuous).distance.max() < 1e-8


@slow
@pytest.mark.parametrize("row", [np.nan, 7.0])
@pytest.mark.parametrize("law", [None, Descent()], ids=["atf", "own law"])
def test_the_users_jacobian_may_hold_anything_in_a_free_row(law, row):
    plants = top(steady_state_jacobian=lambda self, u: np.array([[1, 0], [0, 1], [row, row]]))
    assert_at(simulate(unicycles(tolerance=1e-3), plants=plants, law=law), optimum(2))


@slow
def test_sigma_may_hold_a_free_coordinate_that_the_cost_ignores():
    team = unicycles(tolerance=1e-3)
    assert_at(simulate(team, plants=top(), problem=problem(cost=quadratic)), optimum(2))


@slow
def test_a_mixed_team_keeps_to_bounds_and_constraints_as_slsqp_does():
    team = unicycles(tolerance=1e-3, aggregate={"bounds": {"upper": ["none", 0.2]}})
    team["plant"]["bounds"] = {"upper": [1.2, "none"]}
    team["robots"][1]["start"] = [1, 0, 0, 0]
    best = minimize(
        lambda x: np.sum((x - ALOFT[:, :2].ravel()) ** 2) + np.sum(sum(x.reshape(3, 2)) ** 2) / 3,
        np.zeros(6), bounds=[(None, 1.2), (None, None)] * 3, method="SLSQP", tol=1e-14,
        constraints={"type": "ineq", "fun": lambda x: 0.2 - x[1::2].mean()},
    )  # fmt: skip
    result = simulate(team, plants=[Unicycle(4.0), Drone(), Top(4.0)])
    assert result.status == "converged"
    assert result.x[-1, :, :2].ravel() == pytest.approx(best.x, abs=1e-3)


def test_gains_follow_how_quickly_the_plant_responds():
    plants = [Top(0.2), Top(4.0), Unicycle(1.0)]
    scenario = load_scenario(unicycles(), plants=plants)
    times = step_response_times(scenario.plants, scenario.reference)
    assert times[:2] == pytest.approx([5, 0.25], rel=0.03) and 1 < times[2] < 3
    assert scenario.alpha1 < 0.2 * load_scenario(unicycles(), plants=top()).alpha1


@pytest.mark.parametrize(
    ("methods", "words"),
    [
        ({"cost": lambda _, x, s, r: quadratic(_, x, s, r) + np.cos(x[2])}, "its cost depends"),
        ({"cost": lambda _, x, s, r: quadratic(_, x, s, r) + s[2] ** 2}, "its cost depends"),
        ({"gradients": lambda _, x, s, r: (np.r_[x[:2], 0.1], 0 * s)}, "its cost depends"),
        ({"cost": quadratic, "aggregate_constraints": lambda _, s, r: s[2:] - 9}, "a constraint"),
    ],
    ids=["itself", "through sigma", "by its gradient", "in a constraint"],
)
def test_a_problem_that_depends_on_a_free_coordinate_is_refused(methods, words):
    with pytest.raises(InputError, match=rf"Mine: {words}.* on x\[2\].*Unicycle.steady_state"):
        load_scenario(unicycles(), problem=problem(**methods))


def test_noise_in_the_gradients_is_not_taken_for_a_dependence():
    noise = np.random.RandomState(0).normal
    noisy = problem(gradients=lambda _, x, s, r: (np.r_[x[:2], 0] + noise(0, 0.01, 3), 0 * s))
    assert load_scenario(unicycles(), problem=noisy, plants=top()).plants.free[:, 2].all()


@pytest.mark.parametrize(
    ("steady_state", "words"),
    [
        (lambda _, u: np.full(3, np.nan), "NaN for every coordinate"),
        (lambda _, u: np.r_[u, u[0] / u[0]], r"NaN for x\[2\] at the start, but a number at u ="),
        (lambda _, u: np.r_[u, np.inf], "not finite"),
        (lambda _, u: np.r_[np.nan, u[1], 0], r"its cost depends on x\[0\]"),
    ],
    ids=["all", "at the start alone", "infinite", "in the position"],
)
def test_a_steady_state_that_is_nan_by_mistake_is_refused(steady_state, words):
    with pytest.raises(InputError, match=words):
        load_scenario(unicycles(), plants=top(steady_state=steady_state))


def ending_early():
    return top(steady_state=lambda _, u: np.r_[u[0] + 0 * np.sqrt(1.2 - u[0]), u[1], np.nan])


ENDS = r"test_free_coordinates.py:\d+: Mine.steady_state gives NaN for x\[0\] at u = \[1.2"


@slow
@pytest.mark.parametrize("how", [{}, {"continuous": True}, {"law": Descent()}])
def test_a_steady_state_that_ends_on_the_way_is_named(how):
    with pytest.raises(InputError, match=ENDS):
        simulate(unicycles(), plants=ending_early(), **how)


@slow
def test_a_run_that_fails_says_what_is_wrong_with_the_steady_state():
    stopped = simulate(
        unicycles(duration=4), plants=ending_early(), problem=problem(cost=quadratic)
    )
    assert "gives NaN for x[0] at u = [1.2" in stopped.summary["notes"][-1]
    result = simulate(unicycles(), plants=top(steady_state=lambda _, u: np.r_[u, 0]))
    assert result.status == "diverged" and "One plant's x[2] is" in result.summary["notes"][-1]


class Unsteered(Unicycle):
    def dynamics(self, x, u):
        return super().dynamics(x, u) * (1, 1, 0)


@slow
@pytest.mark.parametrize(
    ("plants", "own", "failure"),
    [
        ([Unicycle(), Top(), Unicycle()], False, ""),
        ([Unicycle(), Unsteered(), Unicycle()], False, "of d1 is not exponentially stable"),
        (top(steady_state=lambda _, u: np.r_[2 * u, np.nan]), False, "dynamics is not zero"),
        (top(steady_state_jacobian=lambda _, u: 2 * np.eye(3, 2)), False, "does not match"),
        (ending_early(), True, "gives NaN for x[0]"),
    ],
    ids=["sound", "unsteered", "wrong steady state", "wrong Jacobian", "ends early"],
)
def test_check_judges_the_coordinates_that_are_not_free(plants, own, failure):
    team, cost = unicycles(tolerance=1e-2), problem(cost=quadratic) if own else None
    findings = list(check(load_scenario(team, plants=plants, problem=cost)))
    failures = " ".join(finding.text for finding in findings if finding.level == "fail")
    assert failure in failures and bool(failure) == bool(failures)
    assert failure or any("ends at a minimum" in finding.text for finding in findings)
