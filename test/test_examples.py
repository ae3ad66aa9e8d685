"""Runs every example, and confirms its end with scipy on a cost written out here."""

import runpy

import numpy as np
import pytest
from scipy.optimize import minimize

from atf_ros import simulate
from atf_ros.scenario.loading import load_scenario
from support import example_optima
from support.cases import six_robots
from support.example_optima import EXAMPLES
from support.oracle import distance, optimum


def run_script(name):
    return runpy.run_path(str(EXAMPLES / name))["main"]()


def test_escort():
    slots = np.array([[0, 2], [2, 0], [0, -2], [-2, 0]])

    def cost(flat):
        x = flat.reshape(4, 2)
        danger = 2 * np.exp(-((x - [10, 7]) ** 2).sum(1) / 4).sum()
        return ((x - x.mean(0) - slots) ** 2).sum() + 4 * ((x.mean(0) - [8, 6]) ** 2).sum() + danger

    result = simulate(EXAMPLES / "escort.yaml")
    assert result.status == "converged"
    assert result.x[-1].ravel() == pytest.approx(minimize(cost, np.zeros(8)).x, abs=1e-4)


def test_load_sharing():
    states, best = example_optima.load_sharing()
    result = run_script("load_sharing.py")
    assert result.status == "converged"
    assert result.x[-1] == pytest.approx(states, abs=1e-4)
    assert result.u[-1].ravel() == pytest.approx([best[0], 0, best[1], 0, *best[2:]], abs=1e-4)

    from_file = simulate(EXAMPLES / "load_sharing.yaml", continuous=True)
    assert from_file.summary["law"] == result.summary["law"]
    assert from_file.x[-1] == pytest.approx(states, abs=1e-4)


def test_ev_charging():
    result = simulate(EXAMPLES / "ev_charging.yaml")
    assert result.status == "converged"
    assert result.x[-1] == pytest.approx(example_optima.ev_charging(), abs=1e-5)


@pytest.mark.slow
def test_quadrotors():
    result = simulate(EXAMPLES / "quadrotors.yaml")
    assert result.status == "converged"
    assert example_optima.off_the_square(result.x[-1, :, :3], [7.5, 2.5, 1]) < 0.015


def test_source_seeking():
    slots = np.array([[1, 0], [-1, 1], [0, -1]])

    def cost(flat):
        x = flat.reshape(3, 2)
        signal = np.sqrt(4 + ((x - [6, 4]) ** 2).sum(1)).sum()
        return signal + 0.15 * ((x - x.mean(0) - slots) ** 2).sum()

    result = run_script("source_seeking.py")
    assert result.status == "converged"
    assert np.isnan(result.cost).all()
    assert result.x[-1].ravel() == pytest.approx(minimize(cost, np.zeros(6)).x, abs=1e-4)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.yaml")), ids=lambda path: path.name)
def test_every_example_scenario_loads_from_any_folder(path):
    assert load_scenario(path).size > 1


def test_pi_consensus_is_exact_under_loss():
    law = {"type": f"{EXAMPLES}/pi_consensus.py:PiConsensus"}
    document = six_robots(law=law, network={"loss": 0.3}, tolerance=1e-4, duration=200)
    result = simulate(document)
    assert result.status == "converged" and distance(result.summary, optimum(document)) < 1e-4
    assert np.abs(result.estimates[-1] - result.sigma[-1]).max() < 1e-3


def test_noisy_readings():
    intruders = np.array([[4, 0], [0, 4], [-2, 0], [6, 4]])
    result = simulate(EXAMPLES / "noisy_readings.yaml")
    off = result.x[result.time > 140] - (intruders + 0.3 * intruders.mean(axis=0)) / 1.3
    assert np.linalg.norm(off, axis=2).max() < 0.03
