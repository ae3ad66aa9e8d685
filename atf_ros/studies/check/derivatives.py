"""Whether the derivatives that a class gives match the functions that it gives."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Mask, row_norms
from atf_ros.core.differences import STEP, derivative
from atf_ros.core.measures import cost_repeats, differentiates_noise, truth
from atf_ros.core.problem import Problem
from atf_ros.core.randomness import stream
from atf_ros.exceptions import UserCodeError
from atf_ros.results.notes import NOISY_COST, NOISY_COST_CURE
from atf_ros.scenario.model import Scenario
from atf_ros.studies.check.finding import Finding, named
from atf_ros.tuning.landscape import Landscape

#: A derivative is wrong if it is off by more than this share.
TOLERANCE = 1e-3
# Points are moved by about this much, since a start often sits on a kink or a symmetry.
_SCATTER = 0.1


class _GradientTest(NamedTuple):
    """That `given` (N, k) is the gradient of each agent's scalar `function` at `point`."""

    what: str
    method: Any
    given: Array
    function: Callable[[Array], Array]
    point: Array


def check_derivatives(scenario: Scenario, landscape: Landscape) -> Iterator[Finding]:
    """Compare with finite differences near the start, near the optimum and on the way."""
    costs, start = landscape.costs, scenario.start[landscape.agents]
    if differentiates_noise(costs, start):
        if scenario.chosen_law.takes_alpha1:
            yield Finding("fail", "gradients", f"{NOISY_COST} {NOISY_COST_CURE}")
        return
    if costs.has_cost and not cost_repeats(costs, start):
        text = (
            "The cost differs between two calls at one point, so they cannot be compared with it."
        )
        yield Finding("note", "gradients", text)
        return
    if landscape.noisy:
        text = (
            "They differ between two calls at one point, so they cannot be checked, and robots "
            "may derive different values of an automatic alpha1."
        )
        yield Finding("note", "gradients", text)
        return
    path, random = landscape.descent(), stream(0, "derivatives")
    failures: dict[str, Finding] = {}
    tried = 0
    for index in np.linspace(0, len(path) - 1, 4).astype(int):
        u = path[index] + _SCATTER * random.uniform(-1.0, 1.0, path[0].shape)
        # A scattered point may lie where the user's functions are undefined.
        with np.errstate(all="ignore"), suppress(UserCodeError):
            for test in _gradient_tests(landscape, u, random):
                wrong, numeric = _compare(test)
                if wrong.any():
                    failures.setdefault(test.what, _failure(scenario, test, wrong, numeric))
            tried += 1
    kind = type(landscape.costs.problem)
    if failures:
        yield from failures.values()
    elif not tried:
        yield Finding("note", "gradients", "Not checked: the class failed at every point tried.")
    elif landscape.costs.world_keys:
        yield Finding("ok", "gradients", "They rest on sensors, and are not compared with a cost.")
    elif not landscape.costs.has_cost:
        yield Finding("ok", "gradients", "They are measured; there is no cost to compare with.")
    elif kind.gradients is Problem.gradients:
        yield Finding("ok", "gradients", "They are taken from the cost numerically.")
    else:
        yield Finding("ok", "gradients", "They match the cost.")


def _gradient_tests(
    landscape: Landscape, u: Array, random: np.random.RandomState
) -> Iterator[_GradientTest]:
    costs, plants, x = landscape.costs, landscape.plants, landscape.state(u)
    kind = type(costs.problem)
    sigma = truth(costs, x).sigma
    sigma = sigma + _SCATTER * random.uniform(-1.0, 1.0, (len(x), len(sigma)))
    # With sensors, a gradient may hold its readings fixed or use a sensed slope.
    if costs.has_cost and kind.gradients is not Problem.gradients and not costs.world_keys:
        by_state, by_aggregate = costs.gradients(x, sigma)
        what = "The gradient by {} does not match the cost"
        method = kind.gradients
        yield _GradientTest(what.format("x"), method, by_state, lambda at: costs.cost(at, sigma), x)
        yield _GradientTest(
            what.format("sigma"), method, by_aggregate, lambda s: costs.cost(x, s), sigma
        )
    # A Jacobian is tried through a random combination of its rows.
    r = random.standard_normal(sigma.shape)
    yield _GradientTest(
        "A blend of the rows of phi_jacobian does not match phi",
        kind.phi_jacobian,
        costs.pull_back(x, r),
        lambda at: (costs.phi(at) * r).sum(axis=1),
        x,
    )
    if plants is not None:
        blend = random.standard_normal(x.shape)
        yield _GradientTest(
            "A blend of the rows of steady_state_jacobian does not match steady_state",
            [type(plant).steady_state_jacobian for plant in plants.plants],
            plants.pull_back(u, blend),
            lambda at: (plants.steady_state(at) * blend).sum(axis=1),
            u,
        )


def _compare(test: _GradientTest) -> tuple[Mask, Array]:
    numeric = derivative(test.function, test.point)
    # Where a coarser step gives another answer, as beside a kink, the differences are wrong.
    uncertainty = row_norms(numeric - derivative(test.function, test.point, 3.0 * STEP))
    rounding = 1e-14 * np.abs(test.function(test.point)) / STEP
    rounding = rounding + 1e-9 * min(1.0, float(np.nan_to_num(row_norms(test.given)).max()) or 1.0)
    allowed = TOLERANCE * row_norms(numeric) + 10.0 * uncertainty + rounding
    return np.isfinite(allowed) & ~(row_norms(test.given - numeric) <= allowed), numeric


def _failure(scenario: Scenario, test: _GradientTest, wrong: Mask, numeric: Array) -> Finding:
    first = int(wrong.argmax())
    method = test.method[first] if isinstance(test.method, list) else test.method
    code = getattr(inspect.unwrap(method), "__code__", None)
    where = f" See {code.co_filename}:{code.co_firstlineno}." if code else ""
    return Finding(
        "fail",
        "gradients",
        f"{test.what} for {named(scenario, np.flatnonzero(wrong))}. For {scenario.names[first]} "
        f"at {_vector(test.point[first])} it is {_vector(test.given[first])}, but finite "
        f"differences give {_vector(numeric[first])}.{where}",
    )


def _vector(values: Array) -> str:
    return f"[{', '.join(f'{value:.4g}' for value in values)}]"
