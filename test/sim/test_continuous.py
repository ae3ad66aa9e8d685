import numpy as np
import pytest

from atf_ros.exceptions import InputError
from atf_ros.sim.continuous import ContinuousEngine
from support.cases import EXPECTED, SIX_ROBOTS, six_robots
from support.oracle import distance
from support.stepping import engine_for, run_to_verdict, state_at

POSITIONS = {
    float(time): np.array(list(places.values()))
    for time, places in EXPECTED["continuous_positions"].items()
}


@pytest.fixture
def no_crawling(monkeypatch):
    """Fail once the equations are evaluated far more often than a smooth solution needs."""
    rates, calls = ContinuousEngine._rates, iter(range(15_000))

    def counted(self, time, vector):
        assert next(calls, None) is not None, f"the solver crawls at {time} s"
        return rates(self, time, vector)

    monkeypatch.setattr(ContinuousEngine, "_rates", counted)


def test_positions_match_the_independent_solver():
    engine = engine_for(SIX_ROBOTS, continuous=True)
    for time, places in POSITIONS.items():
        assert state_at(engine, time).x == pytest.approx(places, abs=1e-6)


def test_the_stepped_run_approaches_the_equations_at_first_order():
    gaps = [
        np.abs(state_at(engine_for(six_robots(rate=rate)), 3.0).x - POSITIONS[3.0]).max()
        for rate in (400, 1600, 6400)
    ]
    assert np.divide(gaps[:-1], gaps[1:]) == pytest.approx(4, rel=0.25)


@pytest.mark.usefixtures("no_crawling")
def test_it_runs_on_at_the_goal_with_both_errors_near_zero():
    summary, _ = run_to_verdict(six_robots(tolerance=0), continuous=True)
    assert (summary["status"], summary["time"]) == ("unsettled", 200)
    assert summary["e_opt"] < 1e-7 and summary["e_wz"] < 1e-7
    assert distance(summary, EXPECTED["optimum"]) < 1e-7


@pytest.mark.usefixtures("no_crawling")
def test_robots_may_start_on_their_references():
    document = six_robots()
    for robot in document["robots"]:
        del robot["reference"]
    summary, _ = run_to_verdict(document, continuous=True)
    assert summary["status"] == "converged"
    assert distance(summary, EXPECTED["optimum"]) < 1e-6


def test_an_interruption_is_seen_between_two_steps_of_the_solver():
    engine = engine_for(SIX_ROBOTS, continuous=True)
    engine.advance_to(100.0, lambda: True)
    assert 0 < engine.state().time < 1


def test_the_disturbance_is_the_one_that_the_stepped_run_draws():
    def pushed(continuous):
        ends = [
            state_at(engine_for(six_robots(disturbance=size), continuous=continuous), 0.05).x
            for size in (0.5, 0)
        ]
        return (ends[0] - ends[1]) / 0.05

    assert np.abs(pushed(False)).max() > 0.3
    assert pushed(True) == pytest.approx(pushed(False), abs=0.1)


@pytest.mark.parametrize(
    "change",
    [
        {"network": {"loss": 0.1}},
        {"events": [{"at": 1, "stop": "r1"}]},
        {"plant": {"model": "unicycle", "leash": 0.3}},
    ],
    ids=lambda change: next(iter(change)),
)
def test_what_the_equations_lack_is_refused_by_name(change):
    with pytest.raises(InputError, match=next(iter(change))):
        engine_for(six_robots(**change), continuous=True)
