"""The surveillance equations as one plain NumPy loop: the yardstick for the stepped engine.

It has no links, messages, events, measures or trace, and it uses nothing of atf_ros but the
scenario's numbers. It is the paper's forward-Euler step, so it ends where the engine does.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import diags

from atf_ros.core.arrays import Array
from atf_ros.scenario.model import Scenario

#: Up to this many robots a dense Laplacian is the quicker one.
DENSE_UP_TO = 128


def bare_loop(scenario: Scenario, steps: int) -> Array:
    """Return the positions of ideal unicycles after `steps` steps."""
    assert scenario.fleet is not None
    problem = scenario.document["problem"]
    gamma1, gamma2, terrain = problem["gamma1"], problem["gamma2"], problem["terrain"]
    rho, height = terrain["frequency"], terrain["amplitude"] * terrain["frequency"]
    pits = np.array([[p["depth"], p["spread"], *p["center"]] for p in terrain["crevasses"]])
    steepness, decay = 2 * pits[:, 0] / pits[:, 1], -1 / pits[:, 1:2]
    pit_x, pit_y = pits[:, 2:3], pits[:, 3:4]
    intruder, beta = scenario.costs.data["intruder"], scenario.costs.data["beta"][:, None]
    k, dt = scenario.fleet[0].gain, 1 / scenario.rate
    laplacian = diags(scenario.graph.in_degree) - scenario.graph.adjacency()
    mixing = (dt / scenario.alpha2 * laplacian).tocsr()
    if scenario.size <= DENSE_UP_TO:
        mixing = mixing.toarray()

    x, theta, u = scenario.start.copy(), scenario.heading.copy(), scenario.reference.copy()
    wz = np.zeros((scenario.size, 4))
    y = np.hstack((beta * x, 2 * gamma2 * (beta * x - x)))
    for _ in range(steps):
        wz -= mixing @ y
        s = wz[:, :2] + beta * x
        cohesion = 2 * gamma2 * (s - x)
        r = wz[:, 2:] + cohesion
        y = np.concatenate((s, r), axis=1)

        gradient = 2 * gamma1 * (x - intruder) - cohesion + beta * r
        sine, cosine = np.sin(rho * x), np.cos(rho * x)
        east, north = x[:, 0] - pit_x, x[:, 1] - pit_y
        bells = np.exp(np.maximum(decay * (east * east + north * north), -200.0))
        gradient[:, 0] -= steepness @ (bells * east) + height * sine[:, 0] * sine[:, 1]
        gradient[:, 1] -= steepness @ (bells * north) - height * cosine[:, 0] * cosine[:, 1]
        u -= dt * scenario.alpha1 * gradient

        lead, sine, cosine = u - x, np.sin(theta), np.cos(theta)
        ahead = lead[:, 0] * cosine + lead[:, 1] * sine
        left = lead[:, 1] * cosine - lead[:, 0] * sine
        squared = ahead * ahead + left * left
        turned = dt * k * (ahead + np.sqrt(squared)) * left / (squared + 1e-18)
        midway, travel = theta + 0.5 * turned, dt * k * ahead
        x[:, 0] += travel * np.cos(midway)
        x[:, 1] += travel * np.sin(midway)
        theta += turned
    return x
