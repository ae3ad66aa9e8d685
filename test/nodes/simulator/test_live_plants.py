"""The user's own plants under atf up, judged by scipy and closed forms."""

import json
from pathlib import Path

import numpy as np
import pytest

from atf_ros.cli.main import main
from atf_ros.results.reading import read_run
from support import example_optima
from support.example_optima import EXAMPLES
from support.live import ATF, write_scenario

pytestmark = pytest.mark.slow

SENSING = """
from atf_ros import Problem

class Sensing(Problem):
    robot_data = {"away": None, "home": None}

    def sense(self, x, robot):
        return {"away": x[:3] - robot.home}

    def phi(self, x, robot):
        return x[:3]

    def gradients(self, x, sigma, robot):
        return [*robot.away, 0, 0, 0], sigma
"""

BROKEN = """
from atf_ros import Plant

class Broken(Plant):
    def dynamics(self, x, u):
        return 5 * (u - x) * (float("nan") if 0.3 < u[0] < 1.2 else 1.0)

    def steady_state(self, u):
        return u
"""


def up(start, scenario, **overrides):
    words = [f"--set={key}={json.dumps(value)}" for key, value in overrides.items()]
    summary = start(*ATF, "up", scenario, *words, "--processes=2", "--out=run", "--json").summary()
    assert summary["status"] == "converged", summary
    return [robot["position"] for robot in summary["robots"].values()]


def test_plants_of_unequal_sizes_share_a_load_through_loss_and_events(start):
    events = [
        {"at": 1, "stop": "boiler"},
        {"at": 1.5, "cut": ["battery", "turbine"]},
        {"at": 2, "restore": ["battery", "turbine"]},
        {"at": 2.5, "set": {"problem.demand": 4}},
        {"at": 3, "start": "boiler"},
    ]
    overrides = {"network.loss": 0.2, "law.alpha1": 0.15, "rate": 20, "tolerance": 0.02}
    ends = up(start, EXAMPLES / "load_sharing.yaml", events=events, **overrides)
    for size, (end, best) in enumerate(zip(ends, example_optima.load_sharing(4)[0], strict=True)):
        assert end == pytest.approx(best[: size + 1], abs=0.025)
    assert not read_run(Path("run")).columns["boiler/active"].all()
    assert main(["report", "run"]) == 0


def test_cars_charge_within_their_own_limits_and_the_feeders(start):
    ends = np.array(up(start, EXAMPLES / "ev_charging.yaml", tolerance=0.05))
    assert ends == pytest.approx(example_optima.ev_charging(), abs=0.05)
    assert ends.mean(axis=0).max() < 1.85


def test_drones_follow_a_users_law_and_their_sensors_within_bounds(start):
    Path("sensing.py").write_text(SENSING)
    homes = {"a": [3, 0, 2], "b": [1, 2, 6]}
    hovering = {"start": [0, 0, 1, 0, 0, 0], "reference": [0, 0, 1]}
    team = {
        "problem": {"type": "sensing.py:Sensing"},
        "law": {"type": f"{EXAMPLES}/paper_law.py:PaperLaw", "alpha1": 0.7},
        "plant": {
            "model": f"{EXAMPLES}/quadrotors.py:Quadrotor",
            "parameters": {"stiffness": 36, "damping": 12, "top_acceleration": 50},
            "bounds": {"lower": ["none", "none", 0.5]},
        },
        "robots": [{"name": name, **hovering, "data": {"home": at}} for name, at in homes.items()],
    }
    a, b = up(start, write_scenario(team), tolerance=0.01)
    # x = home - σ, except that a's height of 0 is raised to its bound.
    assert a[:3] == pytest.approx([2, -0.5, 0.5], abs=0.02)
    assert b[:3] == pytest.approx([0, 1.5, (6 - 0.25) / 1.5], abs=0.02)


def test_a_plant_whose_state_is_no_longer_finite_has_diverged(start):
    Path("broken.py").write_text(BROKEN)
    robots = [{"name": "a", "start": [0, 0], "intruder": [3, 0]}]
    team = {"problem": {"type": "quadratic"}, "plant": {"model": "broken.py:Broken"}}
    swarm = start(*ATF, "up", write_scenario({**team, "robots": robots}), "--json")
    assert swarm.wait(100) == 1 and json.loads(swarm.out)["status"] == "diverged"
