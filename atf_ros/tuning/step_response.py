"""How quickly a plant with a free coordinate follows a step of its input, by simulation.

A linearisation cannot tell: a unicycle at rest cannot move sideways, however well it is steered.
"""

from __future__ import annotations

import math
import pickle
from contextlib import suppress

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.exceptions import UserCodeError
from atf_ros.robots.plant import Plants

#: The input steps by this much, small enough to saturate little.
_STEP = 0.1
#: A plant has settled once this share of its way is left. It has this long for that, in s.
_SETTLED, _LONGEST = 0.02, 1000.0
_MOST_SOLVER_STEPS = 1000


def step_response_times(plants: Plants, u: Array) -> Array:
    """Return each plant's time constant near inputs u, in s: ∫‖x - h(u)‖ dt, over the step in h.

    It is infinite for a plant that does not settle, and 0 for one that has no free coordinate.
    """
    times, known = np.zeros(len(u)), dict[object, float]()
    for agent in np.flatnonzero(plants.free.any(axis=1)).tolist():
        if (kind := _kind(plants, agent)) not in known:
            alone, size = plants.select(np.array([agent])), plants.input_sizes[agent]
            # Every way: ahead, behind and to each side. The offset keeps off a symmetry.
            steps = _STEP * np.vstack((np.eye(size, u.shape[1]), -np.eye(size, u.shape[1])))
            steps[:, :size] += 0.1 * _STEP
            known[kind] = float(np.mean([_response_time(alone, u[agent, None], s) for s in steps]))
        times[agent] = known[kind]
    return times


def _kind(plants: Plants, agent: int) -> object:
    """What plants have in common that need only one simulation between them."""
    plant = plants.plants[agent]
    with suppress(Exception):  # The user's attributes may be anything.
        sizes = plants.state_sizes[agent], plants.input_sizes[agent]
        return type(plant), pickle.dumps(vars(plant)), sizes
    return agent


def _response_time(plant: Plants, u: Array, step: Array) -> float:
    from scipy.integrate import RK45

    with np.errstate(all="ignore"), suppress(UserCodeError):
        start, goal = plant.steady_state(u)[0], plant.steady_state(u + step)[0]
        settles = ~plant.free[0]
        if not (way := float(np.linalg.norm(start - goal))) > 1e-9:
            return 0.0

        # y is x - h(u), so that the tolerance is a share of the way, and then the integral.
        def rate(_: float, y: Array) -> Array:
            velocity = plant.dynamics((goal + y[:-1])[None], (u + step))[0]
            return np.append(velocity, np.linalg.norm(y[:-1][settles]) / way)

        first = np.append(start - goal, 0.0)
        if not np.isfinite(rate(0.0, first)).all():
            return 0.0
        tolerances = 1e-4 * np.append(np.where(settles, way, 1.0), 1.0)
        solver = RK45(rate, 0.0, first, _LONGEST, rtol=1e-4, atol=tolerances)
        near_since = math.inf
        for _ in range(_MOST_SOLVER_STEPS):
            solver.step()
            is_near = np.linalg.norm(solver.y[:-1][settles]) < _SETTLED * way
            near_since = min(near_since, solver.t) if is_near else math.inf
            # It must stay a while, since it may be swinging through.
            if solver.t > 1.2 * near_since or solver.status != "running":
                break
        return float(solver.y[-1]) if near_since < math.inf else math.inf
    return 0.0
