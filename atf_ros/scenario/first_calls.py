"""Calls the problem and the plants once at the start, so that their errors show before a run."""

from __future__ import annotations

import inspect
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from atf_ros.core.arrays import EVERY, Array, Indices, row_norms
from atf_ros.core.costs import Costs
from atf_ros.core.problem import Problem, is_pure, overrides
from atf_ros.exceptions import UserCodeError
from atf_ros.robots.plant import POSITION_SIZES, Plant
from atf_ros.scenario.keys.user_classes import running_user_code
from atf_ros.scenario.model import Scenario

Shape = tuple[int | None, ...]  # None is any length


def try_problem(scenario: Scenario) -> None:
    """Refuse a problem that fails, or gives a wrong shape or a value that is not finite."""
    costs = scenario.costs.select(scenario.everyone)
    problem = costs.problem
    if not (costs.has_cost or _defines(problem, Problem.gradients)):
        raise _error(problem, None, "defines neither cost nor gradients; define at least one")
    if scenario.is_blind:
        _try_phi_without_readings(costs, scenario)
        return
    views = _views(costs, scenario.start, costs.state_sizes)
    size, contributions = None, []
    with np.errstate(all="ignore"), running_user_code(type(problem).__name__):
        for x, robot in views:
            phi = _Call(problem, problem.phi, robot.name).result(
                problem.phi(x.copy(), robot), (*x.shape[:-1], size)
            )
            size = phi.shape[-1]
            contributions.append(phi)
        sigma = np.vstack(contributions).mean(axis=0)
        for x, robot in views:
            _try_costs(problem, x, np.tile(sigma, (*x.shape[:-1], 1)), robot)
    scenario.costs.clock.is_read |= costs.clock.is_read


def _try_phi_without_readings(costs: Costs, scenario: Scenario) -> None:
    """The messages' length must be known before any sensor has reported."""
    try:
        with np.errstate(all="ignore"):
            costs.phi(scenario.start)
    except UserCodeError as error:
        advice = "If phi uses a sensor's entry, give that a default of its shape in robot_data."
        raise UserCodeError(f"{error}\n    {advice}") from error


def first_readings(scenario: Scenario) -> dict[str, Array]:
    """Return what `sense` gives at the start, by entry. Refuse what is no entry, or no numbers."""
    costs, rows = scenario.costs, defaultdict[str, list[Array]](list)
    problem, sense = costs.problem, costs.problem.sense
    views = _views(costs, scenario.start, costs.state_sizes)
    with np.errstate(all="ignore"), running_user_code(type(problem).__name__):
        for x, robot in views:
            if not isinstance(found := sense(x.copy(), robot), Mapping):
                raise _error(problem, sense, 'must return a mapping, such as {"light": 0.4}')
            for key, value in found.items():
                if key not in problem.robot_data:
                    raise _error(problem, sense, f"gives {key!r}; add that to robot_data")
                shape = (*x.shape[:-1], *np.shape(value)[x.ndim - 1 :])
                call = _Call(problem, sense, robot.name)
                rows[key].append(
                    call.result(value, rows[key][0].shape if rows[key] else shape, f" as {key}")
                )
    for key in [key for key, each in rows.items() if len(each) < len(views)]:
        raise _error(problem, sense, f"gives {key} for only some robots; give it for all")
    return {
        key: np.array(each[0] if problem.vectorized else each, float) for key, each in rows.items()
    }


def count_aggregate_constraints(scenario: Scenario) -> int:
    """Return how many the problem has. Refuse any that fail, or differ between robots."""
    problem, method = scenario.costs.problem, scenario.costs.problem.aggregate_constraints
    if not overrides(problem, "aggregate_constraints"):
        return 0
    costs, values = scenario.costs.select(scenario.everyone[:32]), list[Array]()
    with np.errstate(all="ignore"), running_user_code(type(problem).__name__):
        sigma = np.nan_to_num(costs.phi(scenario.start[:32]).mean(axis=0))
        rows = np.tile(sigma, (len(costs.state_sizes), 1))
        for s, robot in _views(costs, rows, np.full(len(rows), len(sigma))):
            value = np.asarray(method(s.copy(), robot))
            value = value[..., None] if value.ndim < s.ndim else value
            if not value.size:
                return 0
            shape = (*s.shape[:-1], values[0].shape[-1] if values else None)
            value = np.nan_to_num(value) if scenario.unset else value
            values.append(_Call(problem, method, robot.name).result(value, shape))
    every = np.vstack(values)
    if not np.allclose(every, every[0], rtol=1e-9, atol=0.0):
        raise _error(problem, method, "differs between robots at one sigma; make it the same")
    return every.shape[1]


def allowed_start(scenario: Scenario) -> Array:
    """Return the nearest allowed u(0). Refuse a `project` that fails, or contradicts the bounds."""
    costs, problem = scenario.costs, scenario.costs.problem
    if not costs.has_projection:
        return costs.project(scenario.reference)
    with np.errstate(all="ignore"), running_user_code(type(problem).__name__):
        for u, robot in _views(costs, scenario.reference, costs.input_sizes):
            call = _Call(problem, problem.project, robot.name)
            call.result(problem.project(u.copy(), robot), u.shape)
        start = costs.project(scenario.reference)
        if costs.bounds is None:
            return start
        # From afar, one projection onto both sets may stop short of them.
        start = costs.project(start)
        gaps = row_norms(start - costs.bounded_by(None).project(start))
    for robot in np.flatnonzero(gaps > 1e-6 * (1.0 + row_norms(start)))[:1]:
        what = f"allows {scenario.names[robot]} no input within its plant.bounds or the arena"
        raise _error(problem, problem.project, f"{what}; the nearest is {gaps[robot]:.3g} outside")
    return start


def _views(costs: Costs, rows: Array, sizes: Indices) -> list[tuple[Array, Any]]:
    """The arguments of each call that it takes to cover the team."""
    if costs.problem.vectorized:
        return [(rows, costs.robot(EVERY))]
    return [(rows[i, :size], costs.robot(i)) for i, size in enumerate(sizes)]


def _try_costs(problem: Problem, x: Array, sigma: Array, robot: Any) -> None:
    if _defines(problem, Problem.cost):
        call = _Call(problem, problem.cost, robot.name)
        call.result(problem.cost(x.copy(), sigma.copy(), robot), x.shape[:-1])
    measured = _defines(problem, Problem.gradients)
    call = _Call(problem, problem.gradients if measured else problem.cost, robot.name)
    pair = problem.gradients(x.copy(), sigma.copy(), robot)
    if not isinstance(pair, (tuple, list)) or len(pair) != 2:
        raise _error(problem, problem.gradients, "must return two arrays: by x, then by sigma")
    call.result(pair[0], x.shape, " as the gradient by x")
    call.result(pair[1], sigma.shape, " as the gradient by sigma")
    if _defines(problem, Problem.phi) or _defines(problem, Problem.phi_jacobian):
        method = problem.phi_jacobian if _defines(problem, Problem.phi_jacobian) else problem.phi
        jacobian = problem.phi_jacobian(x.copy(), robot)
        _Call(problem, method, robot.name).result(
            jacobian, (*sigma.shape, x.shape[-1]), " as the Jacobian"
        )


def try_plant(scenario: Scenario, robot: int) -> None:
    """Refuse a plant that fails, or gives a wrong shape or a value that is not finite.

    Some of its steady state may be NaN, and then those rows of the Jacobian may be anything.
    """
    assert scenario.plants is not None
    plant, name = scenario.plants.plants[robot], scenario.names[robot]
    x = scenario.start[robot, : scenario.plants.state_sizes[robot]]
    u = scenario.reference[robot, : scenario.plants.input_sizes[robot]]
    for method in (Plant.dynamics, Plant.steady_state):
        if not _defines(plant, method):
            raise _error(plant, None, f"has no {method.__name__}; define it")
    if plant.position_size not in (None, 0, *(n for n in POSITION_SIZES if n <= len(x))):
        what = f"has a position_size of {plant.position_size!r}, and {name} a state of {len(x)}"
        raise _error(plant, None, f"{what}; make it 0, 2 or 3, and no more than that")
    given = _defines(plant, Plant.steady_state_jacobian)
    with np.errstate(all="ignore"), running_user_code(type(plant).__name__):
        call, settled = _Call(plant, plant.steady_state, name), plant.steady_state(u.copy())
        free = np.isnan(call.shaped(settled, x.shape))
        if free.all():
            what = f"gives NaN for every coordinate at the start of {name}"
            raise _error(
                plant, plant.steady_state, f"{what}; at least one must have a steady state"
            )
        call.result(np.where(free, 0.0, settled), x.shape)
        _Call(plant, plant.dynamics, name).result(plant.dynamics(x.copy(), u.copy()), x.shape)
        call = _Call(plant, plant.steady_state_jacobian if given else plant.steady_state, name)
        shape, role = (len(x), len(u)), " as the Jacobian"
        jacobian = call.shaped(plant.steady_state_jacobian(u.copy()), shape, role)
        call.result(np.where(free[:, None], 0.0, jacobian), shape, role)


class _Call:
    """One call of a method, for one robot's name or for an array of them."""

    def __init__(self, owner: object, method: Callable[..., Any], names: Any) -> None:
        self._owner, self._method, self._names = owner, method, names

    def result(self, value: Any, shape: Shape, role: str = "") -> Array:
        """Return the value as an array, if it is finite and has this shape."""
        array, who = self.shaped(value, shape, role), self._names
        if not np.isfinite(array).all():
            who = who if isinstance(who, str) else who[np.argwhere(~np.isfinite(array))[0, 0]]
            what = f"returns a value that is not finite{role} at the start of {who}"
            raise self._error(f"{what}; move the start, or guard the formula")
        return array

    def shaped(self, value: Any, shape: Shape, role: str = "") -> Array:
        """Return the value as an array, if it is of real numbers and has this shape."""
        who = self._names if isinstance(self._names, str) else "the team"
        array = np.asarray(value)
        if array.dtype.kind not in "biuf":
            kind = "None" if value is None else f"a {type(value).__name__}"
            raise self._error(f"returns {kind}{role} for {who}; return an array of real numbers")
        lengths = zip(array.shape, shape, strict=False)
        if array.ndim != len(shape) or any(
            want not in (None, got) or not got for got, want in lengths
        ):
            wanted = f"shape {shape}".replace("None", "d") if shape else "one number"
            raise self._error(f"returns shape {array.shape}{role} for {who}; return {wanted}")
        return array

    def _error(self, what: str) -> UserCodeError:
        return _error(self._owner, self._method, what)


def _defines(owner: object, method: Callable[..., Any]) -> bool:
    return getattr(getattr(owner, method.__name__), "__func__", None) is not method


def _error(owner: object, method: Callable[..., Any] | None, what: str) -> UserCodeError:
    """Point at the user's method, or else at the first function of their class."""
    members = [method] if method else []
    members += [member for member in vars(type(owner)).values() if inspect.isfunction(member)]
    codes = (getattr(inspect.unwrap(member), "__code__", None) for member in members)
    theirs = (code for code in codes if code and code.co_filename != inspect.getfile(Problem))
    code = None if is_pure(owner) else next(theirs, None)
    where = f"{code.co_filename}:{code.co_firstlineno}: " if code else ""
    name = type(owner).__name__ + (f".{getattr(method, '__name__', 'method')}" if method else "")
    return UserCodeError(f"{where}{name} {what}")
