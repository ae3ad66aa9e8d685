"""Momentum on the flow tracker's links."""

import numpy as np
import pytest

from atf_ros import InputError, simulate
from atf_ros.scenario.loading import load_scenario
from support.cases import six_robots
from support.stepping import ONE_WAY_RING, engine_for, state_at


def test_a_ring_of_100_settles_within_three_minutes():
    result = simulate({"robots": {"count": 100}, "tolerance": 1e-3, "duration": 180})
    assert result.status == "converged"
    # On flat ground the cost is quadratic, so its optimum solves a linear system.
    data = load_scenario({"robots": {"count": 100}}).costs.data
    apart = np.eye(100) - data["beta"] / 100
    goals = np.linalg.solve(np.eye(100) + 0.3 * apart.T @ apart, data["intruder"])
    assert np.abs(result.x[-1] - goals).max() < 1e-3


@pytest.mark.parametrize("delay", [0.05, 0.15, 0.4, 1.0])
@pytest.mark.parametrize("graph", ["ring", "complete"])
def test_no_delay_excites_even_the_most_momentum(graph, delay):
    law = {"alpha1": 1e-9, "momentum": 0.9}
    engine = engine_for(six_robots(law=law, graph={"type": graph}, network={"delay": delay}))
    spreads = []
    for time in (0, 20, 40):
        state_at(engine, time)
        spreads.append(np.ptp(engine.agents.estimates, axis=0).max())
    assert spreads[2] < spreads[1] < spreads[0]


def test_a_stated_alpha2_or_a_quick_graph_gets_none_and_a_run_folder_keeps_its_own():
    ring = {"robots": {"count": 40}, "duration": 1}
    assert "momentum" not in load_scenario(ring, ["law.alpha2=0.3"]).document["law"]
    assert "momentum" not in load_scenario(ring, ["graph.type=complete"]).document["law"]
    assert load_scenario(ring, ["law={alpha2: 0.3, momentum: auto}"]).momentum > 0.5
    first = simulate(ring, out="run")
    assert first.summary["law"]["momentum"] > 0.5
    assert simulate("run/scenario.yaml").summary == first.summary


def test_a_tracker_without_momentum_refuses_it():
    with pytest.raises(InputError, match=r"law\.momentum: needs the flow tracker"):
        load_scenario(six_robots(graph=ONE_WAY_RING, law={"momentum": 0.5}))
