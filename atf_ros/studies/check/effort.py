"""Turns seconds of work into simulated time, by a fixed model and never by a clock.

So a scenario gets the same trial run on any machine, however busy. The costs are a laptop's, in s.
"""

from __future__ import annotations

from atf_ros.core.impairments import NetworkImpairments
from atf_ros.scenario.model import Scenario
from atf_ros.sim.lidars import simulated_lidars
from atf_ros.sim.robot_world import needs_robots

#: The default work for a trial run. Robots that queue and follow routes cannot be extrapolated,
#: and get the second.
USUAL_EFFORT, EFFORT_WITH_LIMITS = 2.5, 10.0

_STEP, _ROBOT, _LINK, _LOSSY_LINK = 120e-6, 0.2e-6, 0.08e-6, 0.3e-6
_CREVASSE_PAIR = 3e-9
_CALL_OF_PROBLEM, _CALL_OF_LAW, _PLANT = 15e-6, 25e-6, 250e-6
_FILTER, _FILTERED_ROBOT, _LIDAR = 600e-6, 15e-6, 600e-6


def simulated_time(scenario: Scenario, effort: float | None) -> float:
    """Return how long a trial run may be, in s, for about `effort` seconds of work."""
    if effort is None:
        effort = EFFORT_WITH_LIMITS if needs_robots(scenario) else USUAL_EFFORT
    return effort / (_work_of_a_step(scenario) * float(scenario.rates.max()))


def _work_of_a_step(scenario: Scenario) -> float:
    size, costs, graph = scenario.size, scenario.costs, scenario.graph
    if scenario.radio is not None:
        graph = scenario.radio.graph(scenario.start, graph)
    is_lossy = scenario.network != NetworkImpairments() or scenario.events
    work = _STEP + _ROBOT * size + (_LOSSY_LINK if is_lossy else _LINK) * len(graph.source)
    calls = 3
    if costs.has_numerical_gradients:
        calls += 2 * (scenario.start.shape[1] + scenario.aggregate_size)
    work += _CALL_OF_PROBLEM * calls * (1 if costs.problem.vectorized else size)
    terrain = scenario.document["problem"].get("terrain")
    if isinstance(terrain, dict) and isinstance(pits := terrain.get("crevasses"), list):
        work += _CREVASSE_PAIR * size * len(pits)
    if scenario.chosen_law.kind is not None:
        work += _CALL_OF_LAW * size
    if scenario.plants is not None:
        work += _PLANT * size
    elif needs_robots(scenario):
        work += _FILTER + _FILTERED_ROBOT * size + _LIDAR * len(simulated_lidars(scenario))
    return work
