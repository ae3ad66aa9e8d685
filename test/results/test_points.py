"""The kind of point at which a team ends, and verdicts that agree with the figures beside them."""

import json
from pathlib import Path

import numpy as np
import pytest

from atf_ros import Problem, simulate
from atf_ros.cli.main import main
from atf_ros.core.bounds import Bounds
from atf_ros.core.costs import Costs
from atf_ros.results.evaluation import Evaluator
from atf_ros.results.notes import closing_notes
from atf_ros.scenario.loading import load_scenario
from atf_ros.scenario.notices import ScenarioWarning
from atf_ros.sim.run import make_engine
from atf_ros.tuning.classification import kind_of_point
from support.runs import Page

IN_A_ROW = {
    "problem": {"type": "encirclement", "radius": 2},
    "robots": [{"name": name, "start": [3 + i, 0]} for i, name in enumerate("abc")],
}
AT_THE_ORIGIN = {"robots": [{"name": name, "start": [0, 0]} for name in "abc"], "duration": 5}


def problem(cost, **members):
    return type("Mine", (Problem,), {"cost": lambda self, x, s, robot: cost(x, s), **members})()


def kind_at(mine, u):
    u = np.array(u, dtype=float)
    return kind_of_point(Costs(mine, {}, np.full(len(u), u.shape[1])), None, 2.0, u)


class Form(Problem):
    """fᵢ = ½ xᵀA x + xᵀB σ + ½ σᵀC σ + bᵀx, and φᵢ = J x."""

    vectorized = True

    def gradients(self, x, sigma, robot):
        by_state = np.einsum("inm,im->in", robot.A, x) + np.einsum("ind,id->in", robot.B, sigma)
        by_sigma = np.einsum("ind,in->id", robot.B, x) + np.einsum("ide,ie->id", robot.C, sigma)
        return by_state + robot.b, by_sigma

    def phi(self, x, robot):
        return np.einsum("idn,in->id", robot.J, x)

    def phi_jacobian(self, x, robot):
        return robot.J


def test_it_agrees_with_dense_eigenvalues():
    seen = []
    for seed in range(150):
        random = np.random.RandomState(seed)
        count, n, d = random.randint(1, [8, 4, 4])
        own, shared = (random.randn(count, k, k) for k in (n, d))
        own = 0.3 * (own + own.swapaxes(1, 2)) + random.choice([-4, 1, 2, 4]) * np.eye(n)
        shared = shared + shared.swapaxes(1, 2)
        mixed, jacobian = random.randn(count, n, d), random.randn(count, d, n)
        mean = np.hstack(jacobian) / count
        cross = np.vstack(mixed) @ mean
        dense = cross + cross.T + mean.T @ shared.sum(axis=0) @ mean
        for i in range(count):
            dense[i * n : (i + 1) * n, i * n : (i + 1) * n] += own[i]
        # Some coordinates are pressed against a lower bound of 0.
        held = random.rand(count, n) < random.choice([0, 0.4])
        values = np.linalg.eigvalsh(dense[~held.ravel()][:, ~held.ravel()])
        expected = "saddle"
        if (values > 0).all():
            expected = "minimum"
        elif (values < 0).all() and not held.any():
            expected = "maximum"
        scale, units = 10.0 ** random.uniform(-6, 6), 10.0 ** random.uniform(-3, 3)
        data = {
            "A": scale * own, "B": scale * mixed / units, "C": scale * shared / units**2,
            "J": units * jacobian, "b": scale * held,
        }  # fmt: skip
        bounds = Bounds(np.where(held, 0.0, -np.inf), np.full(held.shape, np.inf))
        costs = Costs(Form(), data, np.full(count, n), bounds=bounds if held.any() else None)
        assert kind_of_point(costs, None, 4 * scale, np.zeros((count, n))) == expected, seed
        seen.append(expected)
    assert min(map(seen.count, ("minimum", "saddle", "maximum"))) >= 10


@pytest.mark.parametrize(("bend", "expected"), [(0.4, "minimum"), (0.6, "saddle")])
def test_a_curved_boundary_counts(bend, expected):
    # On the unit circle, -x - bend y² is -1 + (1/2 - bend) θ² near (1, 0).
    disc = {"project": lambda self, u, robot: u / max(1.0, np.linalg.norm(u))}
    assert kind_at(problem(lambda x, s: -x[0] - bend * x[1] ** 2, **disc), [[1, 0]]) == expected


@pytest.mark.parametrize(
    ("cost", "expected"),
    [
        (lambda x, s: x[0] ** 3 + x[1] ** 2, None),
        (lambda x, s: -(x[0] ** 4) + x[1] ** 2, None),
        (lambda x, s: x[0] ** 4 + x[1] ** 2, "minimum"),
        (lambda x, s: s @ s, "minimum"),
        (lambda x, s: 1e-4 * -(x[0] ** 2) + x[1] ** 2, "saddle"),
    ],
)
def test_a_flat_direction_is_not_taken_on_trust(cost, expected):
    assert kind_at(problem(cost), np.zeros((3, 2))) == expected


def test_a_bound_that_is_only_touched_leaves_it_open():
    quadrant = {"project": lambda self, u, robot: np.maximum(u, 0)}
    assert kind_at(problem(lambda x, s: x @ x + 6 * x[0] * x[1], **quadrant), [[0, 0]]) is None
    assert kind_at(problem(lambda x, s: x @ x, **quadrant), [[0, 0]]) == "minimum"
    assert kind_at(problem(lambda x, s: -(x @ x), **quadrant), [[0, 0]]) == "maximum"


def test_a_maximum_is_named():
    well = problem(lambda x, s: (x @ x - 1) ** 2 + 0.1 * (x - s) @ (x - s))
    summary = simulate(AT_THE_ORIGIN, problem=well).summary
    assert (summary["status"], summary["point"]) == ("converged", "maximum")
    assert "local maximum" in summary["notes"][0]


def test_a_saddle_is_named_everywhere_and_the_cure_works(capsys):
    Path("row.yaml").write_text(json.dumps(IN_A_ROW))
    assert main(["sim", "row.yaml", "--out", "run"]) == main(["report", "run"]) == 0
    assert "at a saddle" in capsys.readouterr().out
    html = Path("run/report.html").read_text()
    assert "not a minimum" in Page(html).text and 'class="verdict converged"' not in html
    assert main(["check", "row.yaml"]) == 1 and "Move the starts" in capsys.readouterr().out
    cured = simulate(IN_A_ROW, overrides={"robots.0.start": [3, 0.03]}).summary
    assert cured["point"] == "minimum" and cured["cost"] < 1e-9 and not cured["notes"]


def test_a_team_that_is_not_there_has_no_point():
    assert simulate("quadratic", overrides={"duration": 1}).summary["point"] is None


@pytest.mark.parametrize("noise", [1e-3, 1e-8])
def test_no_verdict_rests_on_the_differences_of_a_noisy_cost(noise):
    random = np.random.RandomState(0)
    noisy = problem(lambda x, s: (x - 3) @ (x - 3) + noise * random.randn())
    with pytest.warns(ScenarioWarning, match="different values at one point"):
        summary = simulate({**AT_THE_ORIGIN, "tolerance": 0.25}, problem=noisy).summary
    assert summary["status"] == "unsettled" and "does not repeat" in summary["notes"][0]
    assert summary["distance"] is summary["point"] is summary["e_opt"] is None


def test_a_noisy_cost_with_its_own_gradients_is_judged_by_them():
    random = np.random.RandomState(0)
    gradients = {"gradients": lambda self, x, s, robot: (2 * (x - 3), 0 * s)}
    noisy = problem(lambda x, s: (x - 3) @ (x - 3) + random.randn(), **gradients)
    summary = simulate({**AT_THE_ORIGIN, "duration": 60}, problem=noisy).summary
    assert (summary["status"], summary["point"]) == ("converged", "minimum")


@pytest.mark.parametrize("tolerance", [1e-6, 0.1])
def test_a_team_in_place_has_not_converged_while_its_estimates_disagree(tolerance):
    robots = [{"name": f"r{i}", "start": [i, 0], "intruder": [i, 0]} for i in range(4)]
    team = {"robots": robots, "problem": {"gamma2": 0}, "tolerance": tolerance}
    result = simulate(team)
    assert result.status == "converged" and result.e_wz[0] > 2
    assert result.e_wz[-1] < min(200 * tolerance, 0.1 * result.e_wz[0])
    early = simulate({**team, "duration": 0.05}).summary
    assert "do not agree yet" in early["notes"][0]


def test_a_team_that_has_sent_nothing_has_not_converged():
    scenario = load_scenario(AT_THE_ORIGIN, problem=problem(lambda x, s: x @ x))
    engine = make_engine(scenario)
    evaluator, state = Evaluator(scenario, engine.costs), engine.state()
    evaluator.observe(state)
    assert evaluator.verdict(more_to_come=False) == "converged"
    state.messages = 0
    assert evaluator.verdict(more_to_come=False) is None


def test_more_time_is_not_advised_to_a_team_that_is_there():
    (note,) = simulate("surveillance", overrides={"tolerance": 1e-13}).summary["notes"]
    assert "Raise tolerance" in note and "duration" not in note
    # The monitor calls a run unsettled if a robot has gone missing, however near the rest are.
    scenario = load_scenario("quadratic", ["events=[{at: 1, stop: r1}]"])
    engine = make_engine(scenario)
    engine.advance_to(100)
    evaluator = Evaluator(scenario, engine.costs)
    last = evaluator.observe(engine.state())
    assert evaluator.summary("unsettled")["distance"] < 1e-6
    assert "not whole" in closing_notes(scenario, "unsettled", last)[0]
