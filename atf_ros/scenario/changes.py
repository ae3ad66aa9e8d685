"""A scenario with some of its keys changed while the team runs."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from atf_ros.core.costs import TARGET
from atf_ros.exceptions import InputError
from atf_ros.scenario.dotted import dotted_items
from atf_ros.scenario.draft import AUTOMATIC, Draft, read_draft
from atf_ros.scenario.keys.coordinates import check_coordinates
from atf_ros.scenario.keys.law import read_law
from atf_ros.scenario.keys.problem import read_problem
from atf_ros.scenario.keys.robot_data import read_data
from atf_ros.scenario.keys.team import read_team
from atf_ros.scenario.keys.user_classes import is_passed_in
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.problem_assembly import with_problem
from atf_ros.scenario.schema import conform
from atf_ros.scenario.text.mistakes import Mistakes
from atf_ros.scenario.text.yaml_reader import YamlReader

_CHANGEABLE = re.compile(
    r"problem\.(?!type$|terrain$|terrain\.grid\b).+|aggregate\.bounds(\..+)?|law\.alpha1"
    r"|law\.parameters(\..+)?|robots\.\w+\.(intruder|beta|data)(\..+)?"
)
_WHAT_CAN = (
    "what can are the problem's parameters, aggregate.bounds, a robot's intruder, beta and data, "
    "law.alpha1 and law.parameters"
)
#: A larger team's robots are left out of `changeable_values`.
_MOST_ROBOTS_LISTED = 32


def key_of(override: str) -> str:
    """Return an override's dotted key, or refuse one that cannot change while a team runs."""
    key, equals, value = override.partition("=")
    key = re.sub(r"\[(\w+)\]", r".\1", key.strip().removesuffix(":"))
    if not (equals and value.strip()):
        raise InputError(f"{override}: write KEY=VALUE, as in law.alpha1=0.3")
    if not _CHANGEABLE.fullmatch(key):
        raise InputError(f"{key}: cannot change while the team runs; {_WHAT_CAN}")
    return key


def joined(former: Sequence[str], more: Sequence[str]) -> list[str]:
    """Return all the overrides in order, less those that a later one replaces."""
    by_key: dict[str, str] = {}
    for override in (*former, *more):
        by_key.pop(key := key_of(override), None)
        by_key[key] = override
    return list(by_key.values())


def changed(base: Scenario, overrides: Sequence[str]) -> Scenario:
    """Check the overrides as the file's keys are, and choose the automatic gains anew.

    The user's classes are those that `base` has, whatever has become of their files.
    """
    keys = [key_of(override) for override in overrides]
    document = {
        key: value for key, value in base.document.items() if key not in ("events", AUTOMATIC)
    }
    automatic = dict.fromkeys(base.document.get(AUTOMATIC, ()), "auto")
    document["law"] = {**document["law"], **automatic}
    draft = read_draft(document, overrides)
    draft.classes = {base.document["problem"]["type"]: type(base.costs.problem)}
    draft.mistakes.raise_if_any()
    law, problem = base.chosen_law, base.costs.problem
    if any(key.startswith("law.") for key in keys):
        if is_passed_in(law.name):
            raise InputError("law: cannot change a law that is passed in already built")
        draft.classes[law.name] = law.kind
        law = read_law(draft, None)
    team = read_team(draft)
    if any(key.startswith("problem.") for key in keys):
        if is_passed_in(base.document["problem"]["type"]):
            raise InputError("problem: cannot change a problem that is passed in already built")
        problem = read_problem(draft, team)  # type: ignore[assignment]
    check_coordinates(draft, base.fleet or list(base.plants.plants if base.plants else ()), problem)
    draft.mistakes.raise_if_any()
    data, unset = read_data(draft, team, problem, base.costs.data)
    _refuse_sensed(draft, base, keys)
    scenario = replace(base, chosen_law=law, document=draft.document, alpha1=_alpha1(draft))
    scenario = with_problem(draft, scenario, problem, data, unset)
    _refuse_new_sizes(base, scenario, keys)
    return scenario


def _alpha1(draft: Draft) -> float:
    value = draft.get("law", "alpha1")
    return np.nan if value == "auto" else value


def _refuse_sensed(draft: Draft, base: Scenario, keys: list[str]) -> None:
    draft.mistakes.raise_if_any()
    for key in (key for key in keys if key.startswith("robots.") and base.sensors):
        _, robot, *steps = key.split(".")
        sensors = base.sensors[base.names.index(robot) if robot in base.names else int(robot)]
        if (entry := steps[steps[0] == "data" and len(steps) > 1]) in sensors:
            raise InputError(f"{key}: cannot be set, since it is read from {sensors[entry].topic}")


def _refuse_new_sizes(base: Scenario, new: Scenario, keys: list[str]) -> None:
    def sizes(scenario: Scenario) -> dict[str, Any]:
        costs = scenario.costs
        return {
            "the length of the aggregate": scenario.aggregate_size,
            "which constraints the aggregate has": costs.aggregate and costs.aggregate.names,
            "which entries the robots' data has": sorted(costs.data),
            "the intruders' number of coordinates": np.shape(costs.data.get(TARGET, ())),
        }

    for (what, before), after in zip(sizes(base).items(), sizes(new).values(), strict=True):
        if before != after:
            raise InputError(f"{keys[-1]}: cannot change {what} while the team runs")


def changeable_values(scenario: Scenario) -> dict[str, Any]:
    """Return the present value of each key that can change and is a number, text, flag or list."""
    document = scenario.document
    found = dict(dotted_items({key: document.get(key, {}) for key in ("problem", "aggregate")}, ""))
    if scenario.chosen_law.takes_alpha1:
        found["law.alpha1"] = scenario.alpha1
    found.update(dotted_items(scenario.chosen_law.parameters, "law.parameters."))
    if not scenario.alike and scenario.size <= _MOST_ROBOTS_LISTED:
        for robot, name in enumerate(scenario.names):
            sensed = scenario.sensors[robot] if scenario.sensors else {}
            for entry in scenario.costs.problem.robot_data.keys() - sensed.keys():
                given = document["robots"][robot].get("data", {})
                step = (
                    entry if entry in (TARGET, "beta") and entry not in given else f"data.{entry}"
                )
                found[f"robots.{name}.{step}"] = np.asarray(
                    scenario.costs.data[entry][robot]
                ).tolist()
    return {
        key: value
        for key, value in sorted(found.items())
        if _CHANGEABLE.fullmatch(key) and _is_plain(value)
    }


def override_value(override: str) -> Any:
    """Return a sound override's value, typed as in a file."""
    mistakes = Mistakes("")
    return conform(YamlReader(mistakes).read(override.partition("=")[2]), {}, (), mistakes)


def as_override(key: str, value: Any) -> str:
    """Write a key and a value as `--set` takes them."""
    return f"{key}={json.dumps(value, allow_nan=False)}"


def _is_plain(value: Any) -> bool:
    items = value if isinstance(value, list) else [value]
    return bool(items) and all(isinstance(item, (bool, int, float, str)) for item in items)
