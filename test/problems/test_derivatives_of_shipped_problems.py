"""Every shipped gradient and Jacobian, against scipy's finite differences."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from atf_ros.core.costs import Costs
from atf_ros.problems import PROBLEMS, Encirclement, Quadratic, Surveillance
from atf_ros.problems.terrain import Hills

HILLS = Hills(10, 0.2, [{"depth": 4, "spread": 6, "center": [1, -1]}])
CASES = {
    "flat": Surveillance(1.3, 0.4),
    "hills": Surveillance(0.7, 0.3, HILLS),
    "bearing": Encirclement(radius=3.0, gamma1=0.8, gamma2=1.7),
    "harmonics": Encirclement(radius=3.0, gamma1=0.8, gamma2=1.7, harmonics=4),
    "quadratic": Quadratic(0.6, 2.0, goal=[3, -1]),
}


def one_robot(problem, random, size=2):
    data = {key: random.uniform(0.2, 2.0, 1) for key in problem.robot_data}
    return Costs(problem, {**data, "intruder": random.uniform(-1, 1, (1, size))}, np.array([size]))


def test_every_shipped_problem_has_a_case():
    assert {type(problem) for problem in CASES.values()} == set(PROBLEMS.values())


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("reach", [0.0, 0.8, 1.5, 5.0], ids=["centre", "core", "rim", "far"])
def test_gradients_and_jacobians_match_finite_differences(name, reach):
    random = np.random.RandomState(1)
    for angle in random.uniform(0, 7, 4):
        costs = one_robot(CASES[name], random)
        x = costs.targets + reach * np.array([np.cos(angle), np.sin(angle)])
        assert_derivatives_match(costs, x, random)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("reach", [0.5, 4.0], ids=["core", "far"])
def test_they_match_for_a_position_in_space_within_a_longer_state(name, reach):
    random = np.random.RandomState(2)
    costs = one_robot(Quadratic(goal=[3, -1, 2]) if name == "quadratic" else CASES[name], random, 3)
    x = np.hstack((costs.targets + reach * random.uniform(0.5, 1, 3), [[0.3, -2.0]]))
    assert_derivatives_match(costs, x, random)


def assert_derivatives_match(costs, x, random):
    sigma, r = random.standard_normal((2, *costs.phi(x).shape))
    by_state, by_aggregate = costs.gradients(x, sigma)
    jacobian = costs.problem.phi_jacobian(x, costs.everyone)[0]
    pairs = [
        (by_state[0], lambda at: costs.cost(at[None], sigma)[0], x),
        (by_aggregate[0], lambda at: costs.cost(x, at[None])[0], sigma),
        (costs.pull_back(x, r)[0], lambda at: costs.phi(at[None])[0] @ r[0], x),
        (r[0] @ jacobian, lambda at: costs.phi(at[None])[0] @ r[0], x),
    ]
    for given, function, point in pairs:
        assert given == pytest.approx(approx_fprime(point[0], function, 1e-7), abs=1e-5)
