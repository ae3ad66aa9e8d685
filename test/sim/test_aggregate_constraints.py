"""Constraints on the aggregate, against scipy."""

import json
from pathlib import Path

import numpy as np
import pytest

from atf_ros import InputError, Problem, simulate
from atf_ros.cli.main import main
from atf_ros.scenario.notices import ScenarioWarning
from support.cases import mostly_slow
from support.oracle import flat_optimum
from support.runs import Page, trio

CAP = {"bounds": {"upper": [2, "none"]}}
DISC = {"type": "support.fed_problems:InDisc", "gamma2": 0.3, "centre": [0, 0], "radius": 1}
BAD_NETWORK = {"loss": 0.3, "delay": 0.1, "jitter": 0.1}
CHURN = [{"at": 4, "stop": "b"}, {"at": 11, "start": "b"}, {"at": 15, "stop": "a"}]


def team(**changes):
    return trio(**{"law": {}, "problem": {"gamma2": 0.3}, "duration": 120, **changes})


def off(result, document):
    active = result.active[-1]
    return np.abs(result.x[-1][active] - flat_optimum(document, active)).max()


@pytest.mark.parametrize(
    "keys",
    mostly_slow(
        [
            {"aggregate": CAP, "network": BAD_NETWORK, "events": CHURN},
            {"problem": DISC, "aggregate": {"bounds": {"lower": [0.9, "none"]}}, "duration": 600},
            {"aggregate": CAP, "plant": {"bounds": {"lower": [0.5, 2.5]}}},
            {"aggregate": {"bounds": {"lower": 1, "upper": 1}}, "law": {"trigger": True}},
            {"aggregate": CAP, "graph": {"type": "ring", "directed": True}, "network": BAD_NETWORK},
            {"aggregate": CAP, "law": {"type": "centralised", "integral": "auto"}},
            {"problem": DISC, "network": BAD_NETWORK, "events": CHURN},
            {"aggregate": CAP, "law": {"alpha1": 0.55}},
        ],
        quick=3,
    ),
)
def test_the_team_ends_at_scipys_answer(keys):
    result = simulate(document := team(**keys))
    assert (result.status, result.summary["point"]) == ("converged", "minimum")
    assert off(result, document) < 1e-5 and result.summary["violation"] < 1e-5


@pytest.mark.parametrize("continuous", [False, True])
def test_the_multiplier_is_the_price_of_the_cap(continuous):
    # With equal β, a cap that moves all three by δ costs 3 δ², and here δ is 1.
    result = simulate(team(aggregate=CAP), continuous=continuous)
    assert result.summary["multipliers"] == pytest.approx([6], abs=1e-4)
    assert result.summary["constraints"] == ["aggregate.bounds.upper[0]"]


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_a_constraints_units_do_not_matter(scale):
    class Scaled(Problem):
        def cost(self, x, sigma, robot):
            return (x - 3) @ (x - 3)

        def aggregate_constraints(self, sigma, robot):
            return scale * (sigma.sum() - 2)

    result = simulate(team(tolerance=1e-5), problem=Scaled())
    assert result.status == "converged" and result.time[-1] < 40
    assert result.x[-1] == pytest.approx(np.ones((3, 2)), abs=1e-5)
    assert result.summary["multipliers"] == pytest.approx([12 / scale], rel=1e-4)


@pytest.mark.parametrize("keys", [{"aggregate": CAP}, {"problem": DISC}])
def test_the_distance_is_to_the_constrained_optimum(keys):
    result = simulate(document := team(duration=3, **keys), every=1)
    truly = np.linalg.norm(result.x - flat_optimum(document, [True] * 3), axis=2).max(axis=1)
    assert result.distance == pytest.approx(truly, rel=0.03)


def test_a_constraint_that_stops_binding_lets_go():
    document = team(aggregate=CAP, events=[{"at": 30, "set": {"robots.b.intruder": [-1, 2]}}])
    result = simulate(document, every=1)
    assert result.sigma[29, 0] == pytest.approx(2, abs=1e-3) and off(result, document) < 1e-5
    assert result.summary["multipliers"] == [0] and result.time[-1] < 60


def test_a_direction_of_descent_that_a_constraint_blocks_is_no_saddle():
    class Ridge(Problem):
        def cost(self, x, sigma, robot):
            return x @ x - 2 * sigma[0] ** 2

    result = simulate(
        team(aggregate={"bounds": {"lower": -9, "upper": 3}}, tolerance=1e-4), problem=Ridge()
    )
    assert result.sigma[-1] == pytest.approx([3, 0], abs=1e-3)
    assert result.summary["point"] == "minimum"


def test_burgers_come_to_rest_at_the_cap():
    document = team(aggregate={"bounds": {"upper": [0.5, "none"]}}, plant={"model": "burger"})
    result = simulate(document)
    assert result.status == "converged" and off(result, document) < 0.05


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        ({"aggregate": CAP, "plant": {"bounds": {"lower": 2.5}}}, "aggregate.bounds.upper[0]"),
        ({"problem": DISC, "aggregate": {"bounds": {"lower": 2}}}, "aggregate_constraints[0]"),
    ],
)
def test_a_set_that_cannot_be_met_is_named(keys, name, capsys):
    with pytest.warns(ScenarioWarning, match="cannot be met"):
        summary = simulate(team(duration=20, tolerance=0.3, **keys)).summary
    assert summary["status"] != "converged" and summary["distance"] is None
    assert name in summary["notes"][0] and summary["violation"] > 0.4
    Path("team.yaml").write_text(json.dumps(team(**keys)))
    assert main(["check", "team.yaml"]) == 1 and name in capsys.readouterr().out


@pytest.mark.slow
def test_the_report_and_atf_check_say_what_binds(capsys):
    simulate(team(aggregate=CAP), out="run")
    assert main(["report", "run"]) == main(["check", "run/scenario.yaml"]) == 0
    assert "these bind: aggregate.bounds.upper[0]" in capsys.readouterr().out
    assert "aggregate.bounds.upper[0] 6" in Page(Path("run/report.html").read_text()).text
    assert simulate("run/scenario.yaml").summary == json.loads(Path("run/summary.json").read_text())


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"aggregate": {"bounds": {"lower": 3, "upper": 2}}}, "cannot be met"),
        ({"aggregate": {"bounds": {"upper": [1, 2, 3]}}}, "the aggregate has 2"),
        ({"aggregate": {"bounds": {}}}, "is empty"),
        ({"aggregate": CAP, "law": {"type": "heavy_ball"}}, "cannot keep to aggregate.bounds"),
    ],
)
def test_mistakes_are_named(keys, words):
    with pytest.raises(InputError, match=words):
        simulate(team(**keys))
