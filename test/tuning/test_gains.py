import time

import numpy as np
import pytest

from atf_ros import Plant, Problem, simulate
from atf_ros.scenario.loading import load_scenario
from atf_ros.tuning import mixing
from atf_ros.tuning.gains import automatic_gains
from benchmarks import gains as benchmark
from support import oracle
from support.cases import SIX_ROBOTS, six_robots

PAIR = {"robots": [{"name": "a", "start": [0, 0]}, {"name": "b", "start": [1, 0]}]}


def gains(source, *overrides, **instances):
    scenario = load_scenario(source, overrides, **instances)
    return scenario.alpha1, scenario.alpha2


@pytest.mark.parametrize("seed", range(8))
def test_a_sample_of_the_campaign_converges(seed):
    converged, line = benchmark.trial(benchmark.draw_scenario(seed, most_robots=10))
    assert converged, line


def test_automatic_gains_are_no_slower_than_the_papers():
    theirs, ours = simulate(SIX_ROBOTS), simulate(six_robots(law={}))
    assert ours.status == "converged" and ours.time[-1] <= theirs.time[-1]


@pytest.mark.parametrize(
    "changes",
    [
        {"network": {"loss": 0.3, "burst": 0.5, "delay": 0.2}},
        {"network": {"delay": 0.2}, "graph": {"type": "ring", "directed": True}},
        {"plant": {"gain": 1, "lag": 0.4}},
        {"rate": 3},
    ],
    ids=["bursts", "one-way", "lag", "rate"],
)
def test_automatic_gains_reach_the_optimum_in_hard_conditions(changes):
    document = six_robots(law={}, tolerance=1e-3, **changes)
    assert oracle.distance(simulate(document).summary, oracle.optimum(document)) < 2e-3


@pytest.mark.slow
def test_a_slow_graph_lowers_alpha1_where_the_steering_alone_would_allow_divergence():
    keys = {"problem.gamma1": 0.01, "robots.beta": 1, "robots.count": 10, "rate": 5}
    keys |= {"plant.model": "integrator", "duration": 8000, "tolerance": 1e-2, "law": {}}
    quick = simulate("surveillance-convex", overrides={**keys, "graph": {"type": "complete"}})
    keys |= {"graph": {"type": "ring", "directed": True}}
    forced = {**keys, "law": {"alpha1": quick.summary["law"]["alpha1"]}}
    assert simulate("surveillance-convex", overrides=forced).status == "diverged"
    assert simulate("surveillance-convex", overrides=keys).status == "converged"


def test_a_resonant_plant_is_not_mistaken_for_a_quick_one():
    class Spring(Plant):
        def dynamics(self, x, u):
            return np.array([x[1], 36 * (u[0] - x[0]) - 0.8 * x[1]])

        def steady_state(self, u):
            return np.array([u[0], 0.0])

    class Reach(Problem):
        def gradients(self, x, sigma, robot):
            return np.array([2 * (x[0] - 1), 0]), np.zeros(2)

    team = {"robots": [{"name": "a", "start": [0, 0], "reference": [0]}], "tolerance": 1e-2}
    result = simulate(team, problem=Reach(), plants=[Spring()])
    assert result.status == "converged"
    # By Routh's criterion, the loop is lost at 2 α₁ = 0.8.
    assert 0.1 < 2 * result.summary["law"]["alpha1"] < 0.5


def test_a_given_gain_is_kept_and_the_other_allows_for_it():
    coupled = ("surveillance-convex", "problem.gamma1=0.01", "robots.beta=1")
    free = gains(*coupled, "law={}")
    assert gains(*coupled, "law={alpha1: 0.123456}") == (0.123456, free[1])
    alpha1, alpha2 = gains(*coupled, "law={alpha2: 12.3456}")
    assert alpha2 == 12.3456 and alpha1 < 0.2 * free[0]
    assert automatic_gains(load_scenario(coupled[0], coupled[1:])) == free


def test_the_slowest_robot_sets_alpha2():
    assert gains(six_robots(law={}), "robots.3.rate=5")[1] == pytest.approx(3 * 4 / 5)


def test_rounding_error_does_not_change_the_gains():
    # α₂ = 3 × 3/40 = 0.225 lies on a tie of two-digit rounding.
    keys = ("quadratic", "graph={type: complete}")
    assert gains(*keys, "rate=39.99999999") == gains(*keys, "rate=40.00000001")


def test_curvature_is_the_hessians_largest_eigenvalue_at_the_optimum():
    document = six_robots()
    best = np.array(list(oracle.optimum(document).values()))
    steps = 1e-2 * np.eye(12).reshape(12, 6, 2)

    def cost(x):
        return oracle.team_cost(document["problem"], document["robots"], best + x)

    hessian = [[cost(a + b) - cost(a) - cost(b) + cost(0) for a in steps] for b in steps]
    expected = np.linalg.eigvalsh(np.array(hessian) / 1e-4)[-1]
    assert load_scenario(document).curvature == pytest.approx(expected, rel=0.02)


def test_a_cost_that_is_flat_at_the_start_and_stiff_at_the_optimum():
    class Funnel(Problem):
        def gradients(self, x, sigma, robot):
            return (x - 20) / np.sqrt(1 + (x - 20) @ (x - 20)), np.zeros(2)

    assert load_scenario(PAIR, problem=Funnel()).curvature == pytest.approx(1, rel=0.02)
    assert simulate(PAIR, problem=Funnel()).status == "converged"


def test_noisy_measurements_do_not_pass_for_curvature():
    random = np.random.RandomState(0)

    class Sensor(Problem):
        def gradients(self, x, sigma, robot):
            return 2 * (x - 5) + 0.01 * random.standard_normal(2), np.zeros(2)

    assert load_scenario(PAIR, problem=Sensor()).curvature == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize(
    "cost",
    [lambda x: 0.0, lambda x: x[0], lambda x: -(x @ x), lambda x: np.sqrt(2 - x[0])],
    ids=["zero", "linear", "concave", "undefined-ahead"],
)
@pytest.mark.parametrize("count", [1, 2])
def test_a_degenerate_cost_still_gets_gains(cost, count):
    problem = type("Odd", (Problem,), {"cost": lambda self, x, sigma, robot: cost(x)})()
    scenario = load_scenario({"robots": PAIR["robots"][:count]}, problem=problem)
    assert all(0 < value < 1e9 for value in (scenario.alpha1, scenario.alpha2, scenario.curvature))


@pytest.mark.parametrize(
    "graph",
    [
        "{type: path}",
        "{type: ring}",
        "{type: ring, directed: true}",
        "{type: erdos_renyi, p: 0.03}",
    ],
)
def test_a_large_graphs_slowest_mode_is_estimated_closely(graph, monkeypatch):
    scenario = load_scenario("surveillance", ["robots.count=250", f"graph={graph}"])
    estimate = mixing.mixing_poles(scenario, 1.0)[0]
    monkeypatch.setattr(mixing, "_EXACT_SIZE", 250)
    assert estimate == pytest.approx(mixing.mixing_poles(scenario, 1.0)[0], rel=0.1)


def test_gains_for_a_hundred_thousand_robots_take_little_time():
    scenario = load_scenario("surveillance", ["robots.count=100000", "graph={type: ring}"])
    began = time.process_time()
    assert automatic_gains(scenario)[1] == 0.3
    assert time.process_time() - began < 3
