"""Gives a scenario its problem, and all that follows from it: sensors, constraints and gains."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from atf_ros.core.arrays import Array
from atf_ros.core.costs import Costs
from atf_ros.core.laws.shipped import HeavyBall
from atf_ros.core.problem import Problem
from atf_ros.exceptions import UserCodeError
from atf_ros.scenario.draft import Draft
from atf_ros.scenario.first_calls import allowed_start, try_plant, try_problem
from atf_ros.scenario.free_coordinates import find_free_coordinates, refuse_use_of_free_coordinates
from atf_ros.scenario.keys.aggregate import with_aggregate_constraints
from atf_ros.scenario.keys.gains import with_gains
from atf_ros.scenario.keys.sensors import with_sensors
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.notices import PROGRESS


def with_problem(
    draft: Draft,
    scenario: Scenario,
    problem: Problem,
    data: Mapping[str, Array],
    unset: Mapping[str, list[int]],
) -> Scenario:
    """Return the scenario ready to run. `data` and `unset` are as `read_data` gives them."""
    former, law = scenario.costs, scenario.chosen_law
    costs = Costs(problem, data, former.state_sizes, former.input_sizes, former.bounds)
    lag = law.parameters["inertia"] if law.kind is HeavyBall else 0.0
    scenario = with_sensors(draft, replace(scenario, costs=costs, law_lag=lag), unset)
    with draft.mistakes.at("problem", "type"):
        scenario = replace(scenario, reference=allowed_start(scenario))
    _try_out(draft, scenario)
    with draft.mistakes.at("plant"):
        scenario = replace(scenario, plants=find_free_coordinates(scenario))
    draft.mistakes.raise_if_any()
    scenario = with_aggregate_constraints(draft, scenario)
    with draft.mistakes.at("problem", "type"):
        refuse_use_of_free_coordinates(scenario)
    draft.mistakes.raise_if_any()
    PROGRESS.report("choosing the gains")
    return with_gains(draft, scenario)


def _try_out(draft: Draft, scenario: Scenario) -> None:
    with draft.mistakes.at("problem", "type"):
        try_problem(scenario)
    for robot in range(scenario.size if scenario.plants is not None else 0):
        keys = draft.peek("robots", robot)
        with draft.mistakes.at(*(("robots", robot) if keys else ("plant",))):
            try:
                try_plant(scenario, robot)
            except UserCodeError as error:
                if keys is None or "reference" in keys:
                    raise
                advice = "If its input is not the size of its state, give this robot a reference."
                raise UserCodeError(f"{error}\n    {advice}") from error
        if keys is None and len(draft.mistakes):
            break
    draft.mistakes.raise_if_any()
