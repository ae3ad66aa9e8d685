"""The stepped engine on a perfect network, and the paper's claims."""

import numpy as np
import pytest

from support.cases import EXPECTED, SIX_ROBOTS, six_robots
from support.oracle import distance, optimum
from support.stepping import ONE_WAY_RING, engine_for, run_to_verdict, state_at

WEIGHTED = {"edges": [[f"r{i}", f"r{i % 6 + 1}", 0.4 * i] for i in range(1, 7)]}


@pytest.mark.parametrize("model", ["unicycle", "integrator"])
def test_six_robots_end_at_the_optimum(model):
    summary, _ = run_to_verdict(SIX_ROBOTS, f"plant.model={model}")
    assert summary["status"] == "converged"
    assert distance(summary, EXPECTED["optimum"]) < 1e-5
    assert summary["cost"] == pytest.approx(EXPECTED["cost_at_optimum"], abs=1e-8)


def test_a_team_of_one_does_not_wait_for_neighbours():
    document = six_robots(robots=six_robots()["robots"][:1], graph={"type": "complete"})
    assert distance(run_to_verdict(document)[0], optimum(document)) < 1e-5


@pytest.mark.parametrize(
    ("tracker", "graph"), [("flow", WEIGHTED), ("ratio", WEIGHTED), ("ratio", ONE_WAY_RING)]
)
def test_on_a_perfect_network_the_trackers_equal_plain_to_rounding(tracker, graph):
    document = six_robots(graph=graph)
    plain, other = (engine_for(document, f"law.tracker={name}") for name in ("plain", tracker))
    for time in (0.05, 0.5, 2.0, 10.0):
        expected, state = state_at(plain, time), state_at(other, time)
        assert state.x == pytest.approx(expected.x, abs=1e-10)
        assert state.offset == pytest.approx(expected.offset, abs=1e-10)


@pytest.mark.parametrize("tracker", ["flow", "ratio", "plain"])
def test_the_quick_perfect_network_equals_the_general_one_without_faults(tracker):
    never = {"events": [{"at": 100, "stop": "r1"}]}
    quick, general = (
        state_at(engine_for(six_robots(**keys), f"law.tracker={tracker}"), 3.0)
        for keys in ({}, never)
    )
    assert (quick.x == general.x).all()


def test_the_same_seed_gives_the_same_run():
    document = six_robots(disturbance=0.5, network={"loss": 0.3, "jitter": 0.2})
    first, again, other = (
        state_at(engine_for(document, f"seed={seed}"), 2.0).x for seed in (1, 1, 2)
    )
    assert (first == again).all() and (first != other).all()


@pytest.mark.parametrize("name", ["surveillance", "surveillance-convex"])
def test_both_errors_go_to_zero(name):
    summary, samples = run_to_verdict(name)
    assert min(samples[0].errors[:2]) > 10
    assert summary["status"] == "converged"
    assert summary["e_opt"] < 1e-6 and summary["e_wz"] < 1e-5


def test_the_errors_stay_bounded_in_proportion_to_the_disturbance():
    def worst(*overrides):
        summary, samples = run_to_verdict("surveillance-disturbed", *overrides)
        assert summary["status"] == "unsettled" and "disturbance" in summary["notes"][0]
        return np.max([sample.errors[:2] for sample in samples if sample.state.time > 20], axis=0)

    full, tenth = worst(), worst("disturbance=0.05")
    assert (full < 1.0).all()
    assert full / tenth == pytest.approx(10, rel=0.3)


@pytest.mark.parametrize("continuous", [False, True], ids=["stepped", "continuous"])
def test_the_unstable_gains_diverge_promptly(continuous):
    summary, _ = run_to_verdict("surveillance-unstable", continuous=continuous)
    assert summary["status"] == "diverged" and summary["time"] < 5


def test_a_robot_follows_its_intruder_to_the_last_waypoint():
    document = six_robots()
    document["robots"][0]["waypoints"] = [[30, 77.466, 79.113], [40, 60, 90]]
    summary, _ = run_to_verdict(document)
    document["robots"][0]["intruder"] = [60, 90]
    assert distance(summary, optimum(document)) < 1e-5


def test_separation_is_watched_between_samples():
    each_step, at_once = engine_for(SIX_ROBOTS), engine_for(SIX_ROBOTS)
    gaps = [state_at(each_step, step / 20).separation for step in range(1, 101)]
    assert state_at(at_once, 5.0).separation == min(gaps) < gaps[-1]
