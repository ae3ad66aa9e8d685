"""Reads `sensors`, and takes the first readings of the problem's simulated world."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from atf_ros.core.costs import TARGET
from atf_ros.core.problem import is_pure, overrides
from atf_ros.core.readings import TIMEOUT, Sensor
from atf_ros.exceptions import UserCodeError
from atf_ros.scenario.draft import Draft
from atf_ros.scenario.first_calls import first_readings
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.text.mistakes import suggestion


def with_sensors(draft: Draft, scenario: Scenario, unset: Mapping[str, list[int]]) -> Scenario:
    """Return the scenario with its sensors. `unset` lists the robots that lack each entry."""
    costs, mistakes = scenario.costs, draft.mistakes
    problem, owner = costs.problem, type(costs.problem).__name__
    written = {None: draft.get("sensors") or {}} | {
        robot: keys["sensors"] for robot, keys in draft.records("robots") if keys.get("sensors")
    }
    for robot, sensors in written.items():
        for key in sensors.keys() - problem.robot_data.keys():
            path: tuple[Any, ...] = (
                ("sensors", key) if robot is None else ("robots", robot, "sensors", key)
            )
            mistakes.add(
                path, f"is no entry of {owner}.robot_data; {suggestion(key, problem.robot_data)}"
            )
    simulated: dict[str, Any] = {}
    if overrides(problem, "sense"):
        with mistakes.at("problem", "type"):
            try:
                simulated = first_readings(scenario)
            except UserCodeError as error:
                if not unset:
                    raise
                advice = f"A robot has no value of {', '.join(unset)}. Give those that sense needs."
                raise UserCodeError(f"{error}\n    {advice}") from error
    mistakes.raise_if_any()
    if not (simulated or any(written.values()) or unset):
        return scenario

    for key, rows in simulated.items():
        costs.set_entry(key, rows)
    if TARGET in unset and TARGET not in simulated:
        # Until its first reading, an intruder is taken to be where its robot starts.
        targets, rows = costs.data[TARGET], unset[TARGET]
        size = 2 if targets.ndim == 1 else targets.shape[1]
        targets = np.zeros((scenario.size, size)) if targets.ndim == 1 else targets
        targets[rows] = scenario.start[rows, :size]
        costs.set_entry(TARGET, targets)
    team: list[dict[str, Sensor]] = []
    for robot, name in enumerate(scenario.names):
        bound = {key: {"topic": key} for key in simulated} | written[None] | written.get(robot, {})
        team.append(
            {key: _sensor(name, keys, costs.data[key][robot]) for key, keys in bound.items()}
        )
    for key, robots in unset.items():
        for robot in [each for each in robots if key not in team[each]][:1]:
            message = f"is missing; add it, since {owner} needs it and its sense does not give it"
            mistakes.add(("robots", robot, "data", key), message)
    for robot in scenario.waypoints if TARGET in simulated else ():
        mistakes.add(
            ("robots", robot, "waypoints"), f"{owner}.sense gives the intruder; remove them"
        )
    mistakes.raise_if_any()
    costs.follow_world(tuple(simulated))
    unsimulated = {key for sensors in team for key in sensors} - simulated.keys()
    return replace(
        scenario,
        sensors=tuple(team),
        is_blind=bool(unsimulated) and not is_pure(problem),
        unset=tuple(key for key in unset if key not in simulated),
    )


def _sensor(robot: str, keys: Mapping[str, Any], value: Any) -> Sensor:
    topic = keys["topic"] if keys["topic"].startswith("/") else f"/{robot}/{keys['topic']}"
    is_known = np.ndim(value) > 0 or not (isinstance(value, float) and np.isnan(value))
    shape = np.shape(value) if is_known else None
    return Sensor(topic, keys.get("field", ""), keys.get("timeout", TIMEOUT), shape)
