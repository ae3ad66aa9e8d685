import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

import atf_ros
from atf_ros import InputError, Plant, Problem, simulate
from support.cases import ROOT

PAIR = {"robots": [{"name": "a", "start": [0, 0]}, {"name": "b", "start": [4, 2]}]}


class Gather(Problem):
    def cost(self, x, sigma, robot):
        x -= [1.0, 3.0]  # Writing to an argument must not move the robot.
        return (x**2).sum(axis=-1) + (sigma**2).sum(axis=-1)


class GatherAtOnce(Gather):
    vectorized = True


def test_importing_the_package_loads_no_numpy():
    code = "import sys, atf_ros; atf_ros.AtfError; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT, timeout=60)


def test_the_public_names_are_these():
    names = ["AtfError", "InputError", "Law", "Plant", "Problem", "Result", "simulate", "sweep"]
    assert [getattr(atf_ros, name).__name__ for name in atf_ros.__all__] == names
    assert not hasattr(atf_ros, "simulat")


@pytest.mark.parametrize("problem", [Gather(), GatherAtOnce()], ids=["each", "vectorized"])
def test_a_run_returns_its_history_and_writes_nothing(problem):
    result = simulate(PAIR, problem=problem, overrides={"tolerance": np.float64(1e-4)})
    count = len(result.time)
    assert result.names == ("a", "b") and result.status == "converged"
    assert result.x.shape == result.u.shape == (count, 2, 2)
    assert result.e_opt.shape == result.e_wz.shape == result.cost.shape == (count,)
    assert result.x[0].tolist() == [[0, 0], [4, 2]]
    assert result.x[-1] == pytest.approx(np.array([[0.5, 1.5]] * 2), abs=1e-4)
    assert result.sigma == pytest.approx(result.x.mean(axis=1))
    assert result.e_opt[-1] < 1e-4 <= result.e_opt[-2]
    assert not list(Path().iterdir())


def test_the_aggregate_leaves_out_a_stopped_robot():
    result = simulate("quadratic", overrides={"events": [{"at": 1, "stop": "r1"}], "duration": 2})
    assert result.active[0].all() and result.active[-1].tolist() == [False, True, True, True]
    assert result.sigma[-1] == pytest.approx(result.x[-1, 1:].mean(axis=0))


def test_out_records_the_run():
    result = simulate(PAIR, problem=Gather(), overrides={"duration": 1}, out="run")
    assert json.loads(Path("run/summary.json").read_text()) == result.summary


def test_divergence_is_a_result():
    assert simulate("surveillance-unstable").status == "diverged"


@pytest.mark.parametrize("overrides", [{"rate": object()}, {"rate": np.nan}, ["rate=3"]])
def test_an_override_that_no_file_could_hold_is_refused(overrides):
    with pytest.raises(InputError, match=r"rate|mapping"):
        simulate("quadratic", overrides=overrides)


def test_an_error_late_in_a_run_names_the_users_line():
    class Fragile(Gather):
        calls = 0

        def gradients(self, x, sigma, robot):
            self.calls += 1
            return x / (1 // int(self.calls < 500)), sigma

    line = Fragile.gradients.__code__.co_firstlineno + 2
    with pytest.raises(InputError, match=rf"test_api.py:{line}: .*ZeroDivisionError"):
        simulate(PAIR, problem=Fragile())


def test_nonlinear_plants_of_different_sizes_with_a_nonlinear_aggregate_in_three_dimensions():
    class Chain(Plant):
        """Lags in series behind a nonlinear actuator."""

        def __init__(self, order):
            self.order = order

        def dynamics(self, x, u):
            return 8 * (np.append(u + 0.3 * np.sin(u), x[:-1]) - x)

        def steady_state(self, u):
            return np.full(self.order, u[0] + 0.3 * np.sin(u[0]))

    class Moments(Problem):
        robot_data = {"wish": None}

        def phi(self, x, robot):
            return np.array([x[-1], np.sin(x[-1]), np.cos(x[-1])])

        def cost(self, x, sigma, robot):
            return (x[-1] - robot.wish) ** 2 + 0.3 * sigma @ sigma

    def cost(y):
        sigma = np.mean([y, np.sin(y), np.cos(y)], axis=1)
        return ((y - [1, 2]) ** 2).sum() + 2 * 0.3 * sigma @ sigma

    robots = [
        {"name": f"p{n}", "start": [0] * n, "reference": [0], "data": {"wish": n}} for n in (1, 2)
    ]
    team = {"robots": robots, "tolerance": 1e-5}
    result = simulate(team, problem=Moments(), plants=[Chain(1), Chain(2)])
    first, second = minimize(cost, np.zeros(2)).x
    assert result.status == "converged" and result.sigma.shape[1] == 3
    assert result.x[-1].ravel() == pytest.approx([first, 0, second, second], abs=1e-4)
