"""Checks the coordinates that a plant leaves free, for which its `steady_state` gives NaN."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.core.costs import Costs
from atf_ros.core.measures import truth
from atf_ros.core.randomness import stream
from atf_ros.exceptions import UserCodeError
from atf_ros.robots.plant import Plants
from atf_ros.scenario.model import Scenario

#: Inputs and free coordinates are tried this far from where they start.
_REACHES = 0.01, -0.01, 1.0, -1.0, 30.0, -30.0
#: A change counts if it is this many times the spread of so many calls at one point.
_ABOVE_NOISE, _CALLS = 20.0, 6


def find_free_coordinates(scenario: Scenario) -> Plants | None:
    """Return the plants, with those coordinates free that are NaN at the start and around it."""
    if scenario.plants is None:
        return None
    plants = scenario.plants.with_free_coordinates(scenario.start, scenario.reference)
    if len(agents := np.flatnonzero(plants.free.any(axis=1))):
        some, u, random = plants.select(agents), scenario.reference[agents], stream(0, "free")
        for reach in _REACHES:
            elsewhere = u + reach * random.uniform(0.5, 1.0, u.shape)
            if mistake := some.describe_stray_nan(elsewhere, where_free=True):
                raise UserCodeError(mistake)
    return plants


def refuse_use_of_free_coordinates(scenario: Scenario) -> None:
    """Refuse a cost or a constraint that depends on one, itself or through σ."""
    plants = scenario.plants
    if plants is None or not plants.free.any() or scenario.is_blind:
        return
    agents = scenario.everyone[: 32 if scenario.alike else None]
    costs, plants = scenario.costs.select(agents), plants.select(agents)
    uses = {"its cost": partial(_cost_and_gradient, costs.under(None))}
    if costs.aggregate is not None:
        uses["a constraint on its aggregate"] = partial(_constraints, costs)
    start, random = scenario.start[agents], stream(0, "free")
    # A term may vanish at the start, so a place beside it is tried too.
    for x in (start, start + random.uniform(-0.5, 0.5, start.shape)):
        for axis in np.flatnonzero(plants.free.any(axis=0)).tolist():
            moves = np.zeros((len(_REACHES), *x.shape))
            moves[..., axis] = np.outer(_REACHES, random.uniform(0.5, 1.0, len(x)))
            for what, function in uses.items():
                if _changes(function, x, moves * plants.free, axis, plants):
                    plant = type(plants.plants[plants.free[:, axis].argmax()]).__name__
                    raise UserCodeError(
                        f"{type(costs.problem).__name__}: {what} depends on x[{axis}], itself or "
                        f"through phi, but {plant}.steady_state gives NaN for that coordinate, so "
                        "no input decides where it ends. Leave it out, or give it a steady state."
                    )


def _cost_and_gradient(costs: Costs, x: Array) -> list[Array]:
    here = truth(costs, x)
    sigma = np.tile(here.sigma, (len(x), 1))
    return [costs.cost(x, sigma) if costs.has_cost else np.zeros(1), here.gradient]


def _constraints(costs: Costs, x: Array) -> list[Array]:
    return [costs.margins(np.tile(costs.phi(x).mean(axis=0), (len(x), 1))).values]


def _changes(
    function: Callable[[Array], list[Array]], x: Array, moves: Array, axis: int, plants: Plants
) -> bool:
    """Whether a result changes with these moves, or is a gradient with a part along them."""
    with np.errstate(all="ignore"), suppress(UserCodeError):
        calls = [function(x) for _ in range(_CALLS)]
        moved = [function(x + move) for move in moves]
        for part, first in enumerate(calls[0]):
            noise = np.ptp([call[part] for call in calls], axis=0).max()
            allowed = _ABOVE_NOISE * noise + 1e-7 * np.abs(first).max()
            changes = [np.abs(each[part] - first).max() for each in moved]
            if part:
                changes.append(np.abs(first[plants.free[:, axis], axis]).max())
            if np.isfinite(allowed) and not np.max(changes) <= allowed:
                return True
    return False
