"""A cost that is fed by sensors, and a scenario that changes while it runs."""

from pathlib import Path

import numpy as np
import pytest

from atf_ros import InputError, Problem, simulate
from atf_ros.cli.main import main
from atf_ros.core.readings import Readings, Sensor
from atf_ros.results.reading import read_run
from atf_ros.results.recorded_events import recorded_events
from atf_ros.scenario.changes import changeable_values, changed
from atf_ros.scenario.loading import load_scenario
from support.oracle import flat_optimum
from support.runs import trio

SENSED = {"type": "support.fed_problems:Sensed", "gamma2": 0.3}
COUNTER = """
from atf_ros import Law

class Counter(Law):
    def __init__(self, step=1.0):
        self.twice, self.total = 2 * step, 0.0

    def step(self, agent, dt):
        self.total += dt * self.twice
        agent.record("total", self.total)
"""


def team(**changes):
    return trio(**{"law": {}, "problem": {"gamma2": 0.3}, "duration": 120, **changes})


def off(result, document):
    return np.abs(result.x[-1] - flat_optimum(document, [True] * 3)).max()


class Unsimulated(Problem):
    robot_data = {"goal": [3.0, 1.0]}

    def __init__(self):
        self.asked = []

    def gradients(self, x, sigma, robot):
        self.asked.append(x)
        return 2 * (x - robot.goal) + 0.6 * (x - sigma), 0.6 * (sigma - x)


@pytest.mark.parametrize("keys", [{}, {"law.type": "heavy_ball"}, {"continuous": True}])
def test_the_simulated_world_is_read_at_the_true_state(keys):
    document, continuous = team(problem=SENSED), keys.pop("continuous", False)
    result = simulate(document, overrides=keys, continuous=continuous, out="run")
    assert (result.status, result.summary["point"]) == ("converged", "minimum")
    assert off(result, document) < 1e-5
    intruders = [robot["intruder"] for robot in document["robots"]]
    np.testing.assert_allclose(result.signals["reading/offset"], result.x - intruders, atol=1e-12)
    assert read_run(Path("run")).columns["a/reading/offset[1]"][0] == -3


def test_a_reading_that_is_not_finite_holds_its_robot_and_names_the_topic():
    class Failing(Problem):
        robot_data = {"light": None}

        def sense(self, x, robot):
            return {"light": np.nan if robot.name == "b" and robot.time > 1 else x[0]}

        def gradients(self, x, sigma, robot):
            return np.array([robot.light - 9, x[1]]), 0 * sigma

    document = team(duration=4, sensors={"light": {"topic": "lux"}})
    result = simulate(document, problem=Failing(), every=0.5)
    assert (
        result.status == "unsettled"
        and "b holds still: no reading on /b/lux" in result.summary["notes"][0]
    )
    assert (result.x[3:, 1] == result.x[3, 1]).all() and result.x[-1, 0, 0] > result.x[
        3, 0, 0
    ] + 0.1


@pytest.mark.parametrize("model", ["unicycle", "burger"])
def test_without_sense_the_cost_is_asked_only_where_a_robot_is(model):
    document = team(
        sensors={"goal": {"topic": "/goal"}}, plant={"model": model}, robots=trio()["robots"][:1]
    )
    with pytest.raises(InputError, match=r"law\.alpha1: auto needs the cost"):
        simulate(document, problem=(problem := Unsimulated()))
    load_scenario(document, ["law.alpha1=0.3"], problem=problem)
    assert not problem.asked
    result = simulate(document, problem=problem, overrides={"law.alpha1": 0.3}, every=0.05)
    assert np.isnan(result.distance).all() and result.summary["e_wz"] is None
    np.testing.assert_allclose(problem.asked, result.x[:, 0], atol=1e-9)
    assert result.status == "converged" and "own gradients" in result.summary["notes"][0]
    assert result.x[-1, 0] == pytest.approx([3, 1], abs=0.03 if model == "burger" else 1e-5)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"sensors": {"intrudr": {"topic": "a"}}}, "did you mean intruder"),
        ({"sensors": {"intruder": {"field": "a"}}}, "topic: is missing"),
        ({"sensors": {"intruder": {"topic": "a b"}}}, "is not valid"),
        ({"sensors": {"intruder": {"topic": "a", "timeot": 1}}}, "did you mean timeout"),
        (
            {"sensors": {"intruder": {"topic": "a"}}, "robots": [{"name": "a", "start": [0, 0]}]},
            "nothing to read",
        ),
        ({"problem": SENSED, "robots": [{"name": "a", "start": [0, 0]}]}, "intruder"),
    ],
)
def test_mistakes_in_sensors_are_named(keys, words):
    with pytest.raises(InputError, match=words):
        simulate(team(**keys))


def test_a_robot_goes_only_by_a_recent_reading_of_one_shape():
    readings = Readings({"light": Sensor("/a/light", timeout=0.5)})
    assert readings.problem(0) == "/a/light: nothing publishes it"
    readings.take("light", np.array([1.0, 2.0]), 1.0)
    assert readings.problem(1.5) is None and "for 0.5 s" in readings.problem(1.51)
    for bad, words in (([1.0, np.inf], "not finite"), ([1.0], "light needs 2")):
        readings.take("light", np.array(bad), 2.0)
        assert words in readings.problem(2.0) and readings.values["light"].tolist() == [1, 2]


def test_a_change_reaches_a_robot_that_was_away_and_is_marked():
    change = {"problem": {"gamma2": 2}, "robots.a.intruder": [-3, 0], "robots.b.beta": 0.5}
    events = [{"at": 3, "stop": "a"}, {"at": 5, "set": change}, {"at": 7, "start": "a"}]
    result = simulate(team(events=events), out="run")
    change = {"problem.gamma2": 2, "robots.a.intruder": [-3, 0], "robots.b.beta": 0.5}
    assert (
        result.status == "converged" and off(result, team(events=[{"at": 5, "set": change}])) < 1e-5
    )
    assert "robots.b.beta = 0.5" in recorded_events(read_run(Path("run")))[1].text
    assert simulate("run/scenario.yaml").summary == result.summary and main(["report", "run"]) == 0


def test_an_automatic_gain_follows_a_steeper_cost_and_a_given_one_stays():
    events = [{"at": 2, "set": {"problem.gamma1": 30}}]
    followed, given = (simulate(team(events=events, law=law)) for law in ({}, {"alpha1": 0.55}))
    assert followed.status == "converged" and followed.summary["law"]["alpha1"] < 0.03
    assert given.status == "diverged" and given.summary["law"]["alpha1"] == 0.55


def test_a_law_takes_new_parameters_and_keeps_its_memory():
    Path("counter.py").write_text(COUNTER)
    events = [{"at": 1, "set": {"law.parameters.step": 5}}]
    document = team(law={"type": "counter.py:Counter"}, events=events, duration=2, tolerance=0)
    assert simulate(document).signals["total"][-1] == pytest.approx([2 * 0.95 + 10 * 1.05] * 3)


def test_a_change_uses_the_classes_that_are_running_whatever_their_files_now_say():
    Path("counter.py").write_text(COUNTER)
    base = load_scenario(team(law={"type": "counter.py:Counter"}))
    Path("counter.py").write_text("half written (")
    assert changeable_values(changed(base, ["law.parameters.step=3"]))["law.parameters.step"] == 3


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"rate": 5}, "rate: cannot change while"),
        ({"law.alpha2": 1}, "law.alpha2: cannot change while"),
        ({"problem.type": "quadratic"}, "problem.type: cannot change while"),
        ({"robots.a.start": [1, 1]}, "robots.a.start: cannot change while"),
        ({"problem.gama1": 2}, "did you mean gamma1"),
        ({"problem.gamma1": -1}, "must be at least 0"),
        ({"robots.z.beta": 1}, "no item z"),
        ({"robots.a.intruder": [1, 2, 3]}, "intruder"),
        ({"aggregate.bounds.upper": 3}, "which constraints"),
        ({"law.parameters.gain": 3}, "does not apply"),
    ],
)
def test_a_change_is_checked_as_the_file_is(change, words):
    with pytest.raises(InputError, match=f"(?s)events.0.set.*{words}"):
        load_scenario(team(events=[{"at": 1, "set": change}]))
