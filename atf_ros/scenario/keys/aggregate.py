"""Gathers the constraints on the aggregate: the problem's own, and `aggregate.bounds`."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from atf_ros.core.aggregate import AggregateConstraints
from atf_ros.core.arrays import Array
from atf_ros.core.differences import derivative
from atf_ros.exceptions import UserCodeError
from atf_ros.scenario.draft import Draft
from atf_ros.scenario.first_calls import count_aggregate_constraints
from atf_ros.scenario.model import Scenario

_BOUNDS = ("aggregate", "bounds")


def with_aggregate_constraints(draft: Draft, scenario: Scenario) -> Scenario:
    """Return the scenario with its constraints, which have no stiffness yet."""
    written, count = draft.get(*_BOUNDS), 0
    with draft.mistakes.at("problem", "type"):
        count = count_aggregate_constraints(scenario)
    if written == {}:
        draft.mistakes.add(_BOUNDS, "is empty; give lower, upper or both")
    draft.mistakes.raise_if_any()
    if not (written or count):
        return scenario
    if scenario.chosen_law.kind is not None:
        what = "aggregate.bounds" if written else "the problem's aggregate_constraints"
        draft.mistakes.add(("law", "type"), f"cannot keep to {what}; use atf or centralised")
    size = scenario.aggregate_size
    lower, upper = (
        _side(draft, side, far, size) for side, far in (("lower", -math.inf), ("upper", math.inf))
    )
    for axis in np.flatnonzero(lower > upper)[:1].tolist():
        message = (
            f"lower is {lower[axis]:.15g} and upper is {upper[axis]:.15g} in coordinate {axis}"
        )
        draft.mistakes.add(_BOUNDS, f"{message}, which cannot be met; lower must be at most upper")
    draft.mistakes.raise_if_any()
    rows, limits = np.vstack((-np.eye(size), np.eye(size))), np.append(-lower, upper)
    finite = np.isfinite(limits)
    names = [f"aggregate_constraints[{k}]" for k in range(count)] + [
        f"aggregate.bounds.{'lower' if k < size else 'upper'}[{k % size}]"
        for k in np.flatnonzero(finite)
    ]
    if not names:
        return scenario
    constraints = AggregateConstraints(
        tuple(names), rows[finite], limits[finite], _metric(scenario)
    )
    return replace(scenario, costs=scenario.costs.under(constraints))


def _side(draft: Draft, side: str, far: float, size: int) -> Array:
    value = draft.get(*_BOUNDS, side)
    items = value if isinstance(value, list) else [value] * size
    if len(items) != size:
        message = f"has {len(items)} items, and the aggregate has {size}"
        draft.mistakes.add((*_BOUNDS, side), f"{message}; give one for each, or one number for all")
        return np.full(size, far)
    return np.array([far if item in (None, "none") else item for item in items], dtype=float)


def _metric(scenario: Scenario) -> Array:
    """The mean of J Jᵀ, at the start and around it, since J may vanish at any one point."""
    rows = scenario.everyone[:32]
    costs, plants = scenario.costs.select(rows), scenario.plants and scenario.plants.select(rows)
    u, found = scenario.reference[rows], []
    for shift in (0.0,) if scenario.is_blind else (0.0, 0.7, -0.9):
        # The user's φ need not be defined where no robot starts.
        with np.errstate(all="ignore"), suppress(*[UserCodeError] * bool(shift)):
            jacobian = derivative(
                lambda at: costs.phi(at if plants is None else plants.steady_state(at)),
                costs.project(u + shift),
            )
            found.append(np.nan_to_num(jacobian @ jacobian.swapaxes(1, 2), posinf=0.0).mean(axis=0))
    metric = np.mean(found, axis=0)
    diagonal = np.diag(metric)
    return metric + np.diag(np.where(diagonal > 0.0, 1e-6 * diagonal, 1.0))
