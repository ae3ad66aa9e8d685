"""Where the examples of own plants should end, from scipy and costs that are written out here."""

import numpy as np
from scipy.optimize import minimize

from atf_ros.scenario.loading import load_scenario
from support.cases import ROOT

EXAMPLES = ROOT / "examples"


def load_sharing(demand=5):
    """Return the states (3, 3), padded with zeros, and the four inputs."""

    def states(u):
        boiler = np.array([2 * (u[2] + 1.2 * u[3]) / 3, u[2], 1.2 * u[3]])
        return np.array([[u[0], 0, 0], [10 / 9 * u[1], 0, 0], boiler])

    def cost(u):
        x = states(u)
        return (np.array([[2], [1], [1]]) * x**2).sum() + 3 * 2 * (x[:, 0].mean() - demand) ** 2

    best = minimize(cost, np.zeros(4)).x
    return states(best), best


def ev_charging():
    """Return the plans (10, 24), at which the feeder's limit and both of a car's are reached."""
    keys = load_scenario(EXAMPLES / "ev_charging.yaml").document
    base = np.array(keys["problem"]["base"])
    needs = [car["data"]["need"] for car in keys["robots"]]

    def cost_and_gradient(flat):
        x = flat.reshape(10, 24)
        cost = 0.15 * (base + x.mean(0)) @ x.sum(0) + 0.05 * (x**2).sum()
        return cost, (0.15 * (base + 2 * x.mean(0)) + 0.1 * x).ravel()

    totals = np.kron(np.eye(10), np.ones(24))
    met = {"type": "eq", "fun": lambda flat: totals @ flat - needs, "jac": lambda flat: totals}
    limits = [(0, 3.3)] * 240
    hours = np.kron(np.ones(10), np.eye(24)) / 10
    feeder = {"type": "ineq", "fun": lambda flat: 1.8 - hours @ flat, "jac": lambda flat: -hours}
    best = minimize(
        cost_and_gradient,
        np.ones(240),
        jac=True,
        bounds=limits,
        constraints=[met, feeder],
        tol=1e-14,
    ).x
    assert (hours @ best).max() > 1.8 - 1e-9
    assert best.min() < 1e-9 and best.max() > 3.3 - 1e-9
    return best.reshape(10, 24)


def off_the_square(positions, target):
    """Return how far four quadrotors are, in m, from a square on their ring around a target."""
    offsets = np.array(positions) - target
    places = offsets[:, 0] + 1j * offsets[:, 1]
    order = np.argsort(np.angle(places))
    corners = 1j ** np.arange(4)
    turn = (places[order] / corners).sum()
    level = np.abs(places[order] - 2.0 * corners * turn / abs(turn))
    return np.hypot(level, offsets[order, 2] - 1.5).max()
