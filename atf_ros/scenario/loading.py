"""Loads a scenario from a file, a shipped name or a mapping."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from atf_ros.core.problem import Problem
from atf_ros.exceptions import InputError
from atf_ros.robots.plant import Plant
from atf_ros.scenario.building import build_scenario
from atf_ros.scenario.draft import Source, read_draft
from atf_ros.scenario.keys.user_classes import name_of_instance
from atf_ros.scenario.model import Scenario


def load_scenario(
    source: Source,
    overrides: Iterable[str] = (),
    *,
    problem: Problem | None = None,
    plants: Sequence[Plant] | None = None,
) -> Scenario:
    """Load a scenario, or raise one InputError that lists all its mistakes.

    Each override is text such as `law.alpha1=0.3`. A built `problem` replaces the scenario's
    own, and `plants`, one for each robot, replace its `plant` keys.
    """
    if not (problem is None or isinstance(problem, Problem)):
        raise InputError(
            f"problem= must be an instance of a class derived from Problem: {problem!r}"
        )
    draft = read_draft(source, overrides, None if problem is None else name_of_instance(problem))
    return build_scenario(draft, problem, plants)
