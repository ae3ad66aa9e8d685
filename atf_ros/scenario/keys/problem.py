"""Builds the problem that `problem` describes."""

from __future__ import annotations

import inspect

import numpy as np

from atf_ros.core.problem import Problem
from atf_ros.problems import PROBLEMS
from atf_ros.scenario import limits
from atf_ros.scenario.draft import Draft
from atf_ros.scenario.generation import generate_crevasses
from atf_ros.scenario.keys.team import Team
from atf_ros.scenario.keys.terrain import build_terrain
from atf_ros.scenario.keys.user_classes import construct, find_class
from atf_ros.scenario.notices import warn
from atf_ros.scenario.schema import names_a_class
from atf_ros.scenario.text.files import find_file
from atf_ros.scenario.text.mistakes import shown, suggestion

_TERRAIN = ("problem", "terrain")


def read_problem(draft: Draft, team: Team) -> Problem | None:
    """Return the problem, or None if a mistake stands in the way."""
    found = _problem_class(draft)
    if found is None:
        return None
    keys = draft.document["problem"]
    arguments = {key: value for key, value in keys.items() if key != "type"}
    is_shipped = keys["type"] in PROBLEMS
    declared = inspect.signature(found).parameters
    if is_shipped:
        for key, parameter in declared.items():
            if parameter.default not in (None, parameter.empty):
                arguments.setdefault(key, np.array(parameter.default).tolist())
        if "terrain" in keys and "terrain" in declared:
            arguments["terrain"] = _terrain(draft, team)
    problem = construct(found, arguments, ("problem",), draft.mistakes)
    keys.update(
        {key: value for key, value in arguments.items() if not is_shipped or key != "terrain"}
    )
    if problem is None and is_shipped and all(p.default is not p.empty for p in declared.values()):
        # The robots' data can still be checked, and the mistakes already stop the run.
        return found()
    return problem


def _problem_class(draft: Draft) -> type[Problem] | None:
    path = ("problem", "type")
    name = draft.get(*path)
    if name in draft.classes:
        return draft.classes[name]
    if names_a_class(name):
        with draft.mistakes.at(*path):
            draft.document["problem"]["type"], found = find_class(
                name, Problem, draft.folders(*path)
            )
            return found
    elif name is not None and name not in PROBLEMS:
        advice = f"{suggestion(name, PROBLEMS)} (your own problem is written file.py:Class)"
        draft.mistakes.add(path, f"unknown problem {shown(name)}; {advice}")
    return PROBLEMS.get(name)


def _terrain(draft: Draft, team: Team) -> object:
    mistakes, seed = draft.mistakes, draft.get("seed") or 0
    path = (*_TERRAIN, "grid", "file")
    if (file := draft.get(*path)) is not None:
        with mistakes.at(*path):
            draft.peek(*path[:-1])["file"] = str(find_file(file, draft.folders(*path)))
    keys = draft.get(*_TERRAIN)
    if keys is None:
        return None
    if isinstance(keys.get("crevasses"), dict):
        keys["crevasses"] = generate_crevasses(keys["crevasses"], seed)
    if len(keys.get("crevasses", ())) * len(team) > limits.CREVASSE_PAIRS:
        message = f"robots times crevasses is over the limit of {limits.CREVASSE_PAIRS:,}"
        mistakes.add((*_TERRAIN, "crevasses"), f"{message}; use fewer, or a grid")
        return None
    with mistakes.at(*path):
        return build_terrain(keys, seed, draft.folder, warn)
    return None
