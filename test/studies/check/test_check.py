import json
import time
from pathlib import Path

import pytest

from atf_ros import simulate
from atf_ros.cli.main import main
from atf_ros.scenario.loading import load_scenario
from atf_ros.studies.check.effort import simulated_time
from atf_ros.studies.check.forecast import forecast
from support import campaigns
from support.cases import ROOT, SIX_ROBOTS

SIX = str(SIX_ROBOTS)
OWN = """
import numpy as np
from atf_ros import Plant, Problem

class Mine(Problem):
    def cost(self, x, sigma, robot):
        return {cost}
    def gradients(self, x, sigma, robot):
        return {gradients}
    def phi(self, x, robot):
        return np.sin(x)
    def phi_jacobian(self, x, robot):
        return {jacobian}

class Motor(Plant):
    def dynamics(self, x, u):
        return {dynamics}
    def steady_state(self, u):
        return 2 * u
    def steady_state_jacobian(self, u):
        return {steady}
"""
SOUND = {
    "cost": "x @ x + sigma @ sigma",
    "gradients": "2 * x, 2 * sigma",
    "jacobian": "np.diag(np.cos(x))",
    "dynamics": "4 * (2 * u - x)",
    "steady": "2 * np.eye(2)",
}


@pytest.fixture
def check(capsys):
    def run(scenario, *overrides, effort=2.5):
        options = [word for override in overrides for word in ("--set", override)]
        status = main(["check", scenario, "--effort", str(effort), *options])
        return status, " ".join("".join(capsys.readouterr()).split())

    return run


def own(**changes):
    Path("mine.py").write_text(OWN.format(**{**SOUND, **changes}))
    keys = {"problem": {"type": "mine.py:Mine"}, "plant": {"model": "mine.py:Motor"}}
    robots = [{"name": "a", "start": [1, 0]}, {"name": "b", "start": [0, 0.5]}]
    Path("own.yaml").write_text(json.dumps({**keys, "robots": robots, "tolerance": 0.01}))
    return "own.yaml"


@pytest.mark.parametrize("alpha1", [0.02, 0.5, 1.2, 2])
@pytest.mark.parametrize("alpha2", [0.1, 0.75])
def test_the_verdict_agrees_with_a_full_run(check, alpha1, alpha2):
    law = {"alpha1": alpha1, "alpha2": alpha2}
    full = simulate(SIX, overrides={"law": law, "duration": 70})
    status, _ = check(SIX, f"law={json.dumps(law)}", "duration=70")
    assert (full.status == "converged") == (alpha1 in (0.5, 1.2) and alpha2 == 0.75)
    assert status == (0 if full.status == "converged" else 1)


@pytest.mark.parametrize("change", ["law.alpha1=0.03", "law.alpha2=8", "law.alpha1=1.2"])
def test_a_trial_that_is_cut_short_is_extrapolated(change):
    scenario = load_scenario(SIX, [change, "duration=600"])
    full = simulate(scenario.document)
    told = forecast(scenario, effort=full.time[-1] / 3 / simulated_time(scenario, 1.0))
    assert told.outcome == "settles" and told.simulated < 0.6 * full.time[-1]
    assert told.time == pytest.approx(full.time[-1], rel=0.3)


def test_the_suggested_gains_work(check):
    status, text = check("surveillance-unstable")
    assert status == 1 and "runs away" in text and "too large for the plant" in text
    suggested = [word for word in text.split() if word.startswith("law.alpha")]
    assert len(suggested) == 2 and check("surveillance-unstable", *suggested)[0] == 0


def test_robots_whose_loss_would_split_the_team_are_named(check):
    assert "Losing any of r2 and r3 would split" in check("quadratic", "graph={type: path}")[1]


def test_unbalanced_robots_are_named(check):
    edges = "[[r1, r2], [r2, r3], [r3, r4], [r4, r1], [r2, r4]]"
    _, text = check("quadratic", f"graph={{directed: true, edges: {edges}}}", "tolerance=1")
    assert "not balanced as the paper assumes: r2 and r4 " in text


def test_a_disconnected_graph_is_bad_input(check):
    status, text = check("quadratic", "graph={edges: [[r1, r2], [r2, r3]]}")
    assert status == 2 and "r4" in text


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (["events=[{at: 5, stop: r4}]"], "r1 cut off"),
        (["events=[{at: 5, cut: [r4, r1], one_way: true}]"], "r1 cut off"),
        (["law.tracker=ratio", "events=[{at: 5, stop: r1}]"], "needs them all"),
        (["law.tracker=plain", "network.loss=0.1"], "wrong place"),
        (["network.loss=1"], "no message arrives"),
        (["duration=10"], "the run ends at 10 s"),
        (["law.alpha2=0.05"], "alpha2 is too small"),
    ],
)
def test_a_team_that_cannot_settle_is_told_why(check, overrides, words):
    status, text = check(SIX, *overrides)
    assert status == 1 and words in text


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("disturbance=0.5", "disturbance"),
        ("tolerance=0", "settles in about"),
        ("events=[{at: 5, stop: r4}, {at: 15, start: r4}]", "settles in about"),
        ("law.alpha2=0.16", "uneven ticks"),
        ("law.alpha1=1.1", "little margin"),
        ("plant.gain=12", "will ring"),
    ],
)
def test_a_sound_scenario_may_come_with_a_caution(check, change, words):
    status, text = check(SIX, change)
    assert status == 0 and words in text


def test_a_correct_class_passes(check):
    status, text = check(own())
    assert status == 0 and "match the cost" in text and "against the paper" not in text


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"gradients": "2.02 * x, 2 * sigma"}, "gradient by x does not match the cost for a and b"),
        ({"gradients": "2 * x, -2 * sigma"}, "gradient by sigma"),
        ({"gradients": "x, sigma"}, "mine.py:8"),
        ({"jacobian": "np.eye(2)"}, "phi_jacobian does not match"),
        ({"steady": "np.eye(2)"}, "steady_state_jacobian does not match"),
        ({"dynamics": "x - 2 * u"}, "not exponentially stable"),
    ],
)
def test_a_mistake_in_the_users_mathematics_is_found(check, change, words):
    status, text = check(own(**change))
    assert status == 1 and words in text


def test_a_steady_state_that_is_not_at_rest_is_found(check):
    status, text = check(own(dynamics="4 * (u - x)"))
    assert status != 0 and "steady_state" in text


@pytest.mark.parametrize(
    ("cost", "gradients", "words"),
    [
        ("x[0] + x[1] ** 2", "np.array([1, 2 * x[1]]), 0 * sigma", "stops rising"),
        ("(x**4 + x**2).sum()", "4 * x**3 + 2 * x, 0 * sigma", "keeps growing"),
    ],
)
def test_a_cost_outside_the_papers_assumptions_is_noted(check, cost, gradients, words):
    assert words in check(own(cost=cost, gradients=gradients), effort=0.05)[1]


def test_a_cost_that_falls_for_ever_is_not_said_to_settle(check):
    slope = own(cost="x[0] + x[1] ** 2", gradients="np.array([1, 2 * x[1]]), 0 * sigma")
    assert check(slope, effort=0.05)[0] == 1


def test_json_holds_the_findings(capsys):
    assert main(["check", str(ROOT / "config" / "surveillance-unstable.yaml"), "--json"]) == 1
    report = json.loads(capsys.readouterr().out)
    assert not report["sound"] and report["law"]["alpha1"] == 7
    assert [f["topic"] for f in report["findings"] if f["level"] == "fail"] == ["gains"]


def test_a_trial_that_ends_too_soon_is_no_failure(check):
    status, text = check("offices", effort=0.2)
    assert status == 0 and "Could not tell" in text and "is sound" not in text


def test_the_answer_does_not_depend_on_the_machines_speed(check, monkeypatch):
    usual = check(SIX, "law.alpha1=0.03", "duration=600", effort=0.2)
    ticks = iter(range(10**9))
    for clock in ("process_time", "monotonic", "perf_counter"):
        monkeypatch.setattr(time, clock, lambda: float(next(ticks)))
    assert "judged from its first" in usual[1]
    assert check(SIX, "law.alpha1=0.03", "duration=600", effort=0.2) == usual


@pytest.mark.slow
@pytest.mark.parametrize("effort", [0.3, None])
@pytest.mark.parametrize("seed", range(3))
def test_turtlebots_that_settle_never_fail(seed, effort):
    document = campaigns.swap("mixed", 6, seed)
    assert simulate(document).status == "converged"
    assert forecast(load_scenario(document), effort).outcome in ("settles", "unknown")
