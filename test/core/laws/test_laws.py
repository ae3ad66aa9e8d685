"""A law of the user's gets the built-in one's network, limits and verdicts."""

import json
import pickle
import runpy
import threading
from pathlib import Path

import numpy as np
import pytest

from atf_ros import InputError, Law, Problem, simulate
from atf_ros.cli.main import main
from atf_ros.core.laws import hangs
from atf_ros.nodes.messages.fingerprint import team_fingerprint
from atf_ros.scenario.loading import load_scenario
from atf_ros.scenario.notices import ScenarioWarning
from support import rooms
from support.cases import ROOT, mostly_slow, six_robots
from support.histories import random_history
from support.oracle import distance, optimum
from support.runs import own_plants, trio

PAPER = f"{ROOT}/examples/paper_law.py:PaperLaw"
PaperLaw = runpy.run_path(PAPER.rpartition(":")[0])["PaperLaw"]
TROUBLE = """
import time
import numpy as np
from atf_ros import Law

class Trouble(Law):
    def step(self, agent, dt):
        agent.send("x", agent.x)
        agent.u = agent.u + dt * np.array([1.0, 0.0])
        if agent.name == "b" and 1 <= agent.time < 1.5:
            {}
"""


def law(step, start=lambda self, agent: None):
    return type("Mine", (Law,), {"step": step, "start": start})()


def free(**changes):
    return trio(**{"law": {}, "plant": {"model": "integrator"}, "tolerance": 0, **changes})


@pytest.mark.parametrize(
    "document",
    mostly_slow(
        [
            {**random_history(1, False), "plant": {"bounds": {"upper": 60}}},
            random_history(2, True),
            six_robots(
                graph={"type": "range", "radius": 60},
                law={"momentum": 0.6},
                network={"jitter": 0.1},
            ),
            six_robots(law={"tracker": "plain"}),
            *(random_history(seed, seed % 2) for seed in range(3, 9)),
        ],
        quick=4,
    ),
)
def test_the_papers_law_matches_the_built_in_one(document):
    keys = {"duration": 30, "tolerance": 0}
    ours = simulate(document, overrides=keys, every=0.5)
    theirs = simulate(document, overrides={**keys, "law.type": PAPER}, every=0.5)
    for name in ("x", "u", "estimates", "e_opt"):
        np.testing.assert_allclose(getattr(theirs, name), getattr(ours, name), atol=1e-9)
    assert theirs.summary["messages"] == ours.summary["messages"]
    assert theirs.summary["e_wz"] is None and np.isnan(theirs.w).all()


def test_so_does_it_with_the_users_own_plants_and_problem():
    ours, theirs = (
        simulate(own_plants(), overrides=k, every=0.1) for k in ({}, {"law.type": PAPER})
    )
    np.testing.assert_allclose(theirs.u, ours.u, atol=1e-9)


@pytest.mark.parametrize("tracker", ["flow", "ratio"])
def test_keys_may_come_at_any_time_and_their_averages_are_exact(tracker):
    def step(self, agent, dt):
        own = "abc".index(agent.name)
        agent.record("first", agent.average("first", own))
        if agent.time > 1 + own:
            agent.record("late", agent.average("late", own * np.eye(2)))
            agent.send("own", [own])
        agent.record("heard", sum(n.weight * n.get("own", [0])[0] for n in agent.neighbours))

    events = [{"at": 5, "stop": "a"}, {"at": 6, "start": "a"}]
    network = {"loss": 0.3, "delay": 0.1, "jitter": 0.1}
    team = free(duration=40, law={"tracker": tracker}, network=network, events=events)
    signals = simulate(team, law=law(step)).signals
    assert signals["first"][-1] == pytest.approx([1, 1, 1], abs=1e-9)
    assert signals["late"][-1] == pytest.approx(np.tile(np.eye(2), (3, 1, 1)), abs=1e-9)
    assert np.isnan(signals["late"][0]).all() and signals["heard"][-1].tolist() == [3, 2, 1]


def test_an_agent_knows_only_what_has_reached_it():
    def step(self, agent, dt):
        agent.send("time", agent.time)
        agent.record("lag", max((agent.time - n["time"] for n in agent.neighbours), default=-1))
        agent.record("count", len(agent.neighbours))
        agent.record("noise", agent.rng.normal())
        agent.x[:] = 99.0
        agent.record("phi", agent.phi())

    events = [{"at": 1, "cut": ["a", "b"]}]
    team = free(duration=8, graph={"type": "path"}, network={"delay": 0.2}, events=events)
    result, again = (simulate(team, law=law(step), every=0.5) for _ in range(2))
    assert result.signals["count"][[0, 2, -1]].tolist() == [[0, 0, 0], [1, 2, 1], [0, 1, 1]]
    assert result.signals["lag"][-1, 2] == pytest.approx(0.25)
    assert (result.signals["phi"] == result.x).all()
    assert (result.signals["noise"] == again.signals["noise"]).all()
    assert len(set(result.signals["noise"][0])) == 3


def test_each_agent_has_its_own_memory_which_a_restart_wipes():
    def start(self, agent):
        self.ticks, agent.u = 0, [7.0, 7.0]

    def step(self, agent, dt):
        self.ticks += 1
        agent.record("ticks", self.ticks + 0 / dt)

    events = [{"at": 0.5, "stop": "a"}, {"at": 1, "start": "a"}]
    result = simulate(free(events=events), law=law(step, start))
    assert result.signals["ticks"][-1].tolist() == [21, 41, 41] and (result.u[-1] == 7).all()


@pytest.mark.parametrize(
    ("line", "words", "number"),
    [
        ("1 / 0", "ZeroDivisionError", 11),
        ("raise SystemExit(3)", "SystemExit", 11),
        ("agent.u = [np.nan, 0]", "agent.u is not finite", 11),
        ("agent.u[0] = np.inf", "agent.u is not finite", 7),
        ("agent.u = 3", "has shape (2,)", 11),
        ("agent.average('a', np.nan)", "a is not finite", 11),
        ("agent.send('x', [1, 2, 3])", "cannot change to (3,)", 11),
        ("agent.send('name', agent.name)", "must be real numbers", 11),
        ("[agent.send(str(i), 1) for i in range(99)]", "64 keys", 11),
        ("agent.neighbours[0]['y']", "has not sent 'y'", 11),
        ("agent.x = agent.u", "AttributeError", 11),
        ("return agent.u", "set agent.u instead", 7),
        ("while True: pass", "has hung", 11),
        ("time.sleep(100)", "has hung", 11),
    ],
)
def test_a_law_that_fails_stops_its_robot_with_the_file_and_line(line, words, number, monkeypatch):
    monkeypatch.setattr(hangs, "PATIENCE", 0.3)
    Path("trouble.py").write_text(TROUBLE.format(line))
    result = simulate(free(law={"type": "trouble.py:Trouble"}, duration=3), every=0.5)
    assert result.status == "faulted" and list(result.summary["faults"]) == ["b"]
    assert f"trouble.py:{number}:" in result.summary["faults"]["b"]
    assert words in result.summary["notes"][0]
    moved = result.x[-1, :, 0] - result.x[2, :, 0]
    assert moved[1] == 0 and moved[0] > 1.5 and result.active[-1].tolist() == [True, False, True]


def test_a_hang_is_ended_in_another_thread_too(monkeypatch):
    monkeypatch.setattr(hangs, "PATIENCE", 0.3)
    Path("trouble.py").write_text(TROUBLE.format("while True: pass"))
    results, team = [], free(law={"type": "trouble.py:Trouble"})
    thread = threading.Thread(target=lambda: results.append(simulate(team)), daemon=True)
    thread.start()
    thread.join(30)
    assert "trouble.py:11: the law has hung" in results[0].summary["faults"]["b"]


def test_a_turtlebot_stops_for_a_failed_law_and_go_starts_it_afresh():
    Path("trouble.py").write_text(TROUBLE.format("1 / 0"))
    keys = {"law": {"type": "trouble.py:Trouble"}, "plant": {"model": "burger"}, "duration": 6}
    result = simulate(free(**keys, events=[{"at": 4, "go": "b"}]), every=1)
    at = result.x[:, 1, 0]
    assert at[2] == at[4] and at[6] > at[4] + 0.2 and "faults" not in result.summary


def test_bounds_the_leash_and_the_filter_hold_a_reckless_law():
    def step(self, agent, dt):
        agent.u = [2.0, -100.0]

    plant = {"model": "burger", "bounds": {"lower": [-10, -0.5]}}
    result = simulate(free(plant=plant, duration=25), law=law(step), every=0.05)
    in_bounds = (
        result.x[..., 1] >= -0.5
    )  # A detour may leave them, and then they outrank the leash.
    assert np.linalg.norm(result.u - result.x, axis=2)[in_bounds].max() < 0.31
    assert result.u[..., 1].min() >= -0.5 and result.summary["min_clearance"] > 0
    assert result.summary["min_separation"] < 0.4


@pytest.mark.parametrize("gain", mostly_slow([0.6, 0.3, 0.03]))
def test_burgers_come_to_rest_within_5_cm(gain):
    document = trio(law={}, plant={"model": "burger", "noise": 0.001, "lag": 0.1}, duration=200)
    result = simulate(document, law=PaperLaw(gain))
    assert result.status == "converged" and distance(result.summary, optimum(document)) < 0.05
    assert (result.x[-1] == result.x[-2]).all()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["descends", "names its goal"])
def test_a_law_is_routed_round_a_wall(kind):
    plan = rooms.Plan((4.0, 3.0), [(1.9, 0.0, 2.0, 2.0)])
    goals = [[3.2, 0.6], [0.6, 2.4]]
    document = rooms.team_in(plan, ".", "burger", [[1, 0.6, 0], [0.5, 2, 0]], goals, duration=50)
    mine = PaperLaw(0.3)
    if kind == "names its goal":
        goals = [[3.4, 1.4], [1.0, 2.4]]
        mine = law(lambda self, agent, dt: setattr(agent, "u", goals[agent.name == "r1"]))
    result = simulate(document, law=mine)
    assert np.abs(result.x[-1] - goals).max() < 0.05 and result.summary["min_clearance"] > 0


@pytest.mark.parametrize("name", ["centralised", "heavy_ball"])
def test_the_shipped_laws_reach_the_optimum_of_those_that_remain(name):
    events = [{"at": 3, "stop": "r1"}]
    document = six_robots(law={"type": name}, graph={}, network={"loss": 0.3}, events=events)
    summary = simulate(document, out="run").summary
    assert (summary["status"], summary["e_wz"], summary["law"]["type"]) == ("converged", None, name)
    assert distance(summary, optimum(document, [f"r{i}" for i in range(2, 7)])) < 1e-5
    assert simulate("run/scenario.yaml").summary == summary


def test_centralised_is_told_the_truth_and_cannot_run_on_ros(capsys):
    result = simulate(free(law={"type": "centralised"}, network={"loss": 1}))
    assert np.abs(result.estimates - result.sigma[:, None]).max() < 1e-12
    assert main(["up", "quadratic", "--set", "law.type=centralised"]) == 2
    assert "run it with atf sim" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"type": "heavy_ball", "integral": "auto"}, "law.integral: does not apply"),
        ({"type": "heavy_ball", "trigger": True}, "law.trigger: does not apply"),
        ({"type": "centralised", "tracker": "ratio"}, "law.tracker: does not apply"),
        ({"type": "trouble.py:Trouble", "alpha1": 0.3}, "law.alpha1: does not apply"),
        ({"parameters": {"gain": 1}}, "law.parameters.gain: does not apply"),
        ({"type": "heavy_ball", "parameters": {"inerta": 1}}, "did you mean inertia"),
        ({"type": "heavy_ball", "parameters": {"inertia": -1}}, "above 0"),
        ({"type": "centralized"}, "did you mean centralised"),
        ({"type": "trouble.py:Troubel"}, "did you mean Trouble"),
    ],
)
def test_what_does_not_apply_is_refused_by_name(keys, words):
    Path("trouble.py").write_text(TROUBLE.format("pass"))
    with pytest.raises(InputError, match=words):
        load_scenario(free(law=keys))


def test_continuous_is_refused_and_the_files_gains_are_left_behind_aloud():
    with pytest.raises(InputError, match=r"law\.type"):
        simulate(free(law={"type": "heavy_ball"}), continuous=True)
    with pytest.warns(ScenarioWarning, match=r"law\.alpha1 does not apply"):
        assert simulate(trio(), law=PaperLaw(0.3)).summary["law"]["alpha1"] is None


def test_the_file_and_the_parameters_are_in_the_fingerprint_and_the_run_folder(monkeypatch):
    Path("law_helper.py").write_text("def push():\n    return 1.0\n")
    source = TROUBLE.format("agent.u += push()") + "from law_helper import push\n"
    Path("trouble.py").write_text(source)
    team = free(law={"type": "trouble.py:Trouble"})
    result, before = simulate(team, out="run"), team_fingerprint(load_scenario(team))
    assert {path.name for path in Path("run/law").iterdir()} == {"trouble.py", "law_helper.py"}
    Path("trouble.py").write_text(source.replace("+= push", "-= push"))
    assert team_fingerprint(load_scenario(team)) != before
    assert team_fingerprint(load_scenario("run/scenario.yaml")) == before
    assert (simulate("run/scenario.yaml").x[-1] == result.x[-1]).all()
    balls = [
        free(law={"type": "heavy_ball", "alpha1": 0.3, "parameters": {"inertia": t}})
        for t in (1, 2)
    ]
    assert len({team_fingerprint(load_scenario(each)) for each in balls}) == 2


def test_atf_check_tries_the_law(capsys):
    assert main(["new", "mine.yaml", "--law"]) == main(["check", "mine.yaml"]) == 0
    assert "mine_law.py:MyLaw the team settles" in capsys.readouterr().out
    Path("trouble.py").write_text(TROUBLE.format("1 / 0"))
    Path("team.yaml").write_text(json.dumps(free(law={"type": "trouble.py:Trouble"})))
    assert main(["check", "team.yaml"]) == 1 and "trouble.py:11" in capsys.readouterr().out


def test_a_result_can_be_pickled_without_the_users_classes():
    result = simulate(free(), law=PaperLaw(0.3))
    assert (pickle.loads(pickle.dumps(result)).distance == result.distance).all()


def test_a_nash_game_needs_only_gradients():
    wishes = np.array([[1, 3], [5, 2], [3, 6]])

    class Game(Problem):
        """Each player pays ‖x - wish‖² + x·σ."""

        robot_data = {"intruder": None}

        def gradients(self, x, sigma, robot):
            return 2 * (x - robot.intruder) + sigma + x / 3, 0 * sigma

    result = simulate(free(duration=60, tolerance=1e-6), problem=Game())
    equilibrium = np.linalg.solve(7 / 3 * np.eye(3) + 1 / 3, 2 * wishes)
    assert result.status == "converged" and np.abs(result.x[-1] - equilibrium).max() < 1e-5


def test_a_burger_follows_a_moving_point_that_its_law_names():
    def step(self, agent, dt):
        agent.u = [0.4 * np.sin(0.3 * agent.time), 0.4 - 0.4 * np.cos(0.3 * agent.time)]
        agent.record("asked", agent.u)

    robots = [{"name": "a", "start": [0, 0, 0], "intruder": [0, 0]}]
    team = free(plant={"model": "burger"}, robots=robots, duration=15)
    result = simulate(team, law=law(step), every=0.05)
    np.testing.assert_allclose(result.u[40:], result.signals["asked"][40:], atol=1e-12)
    assert np.linalg.norm(result.x - result.signals["asked"], axis=2).max() < 0.1
