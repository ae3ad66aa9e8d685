"""Chooses the rectangle or the box to show, as its lowest and highest corner, (2, k)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from atf_ros.core.arrays import Array, as_points
from atf_ros.core.measures import input_gradient
from atf_ros.exceptions import UserCodeError
from atf_ros.results.geometry import Geometry
from atf_ros.results.recording import Recording
from atf_ros.robots.models import Workspace
from atf_ros.scenario.model import Scenario

_MARGIN = 0.14  # of the longest side
#: The least share of that along x, y and z: before a run, and after.
_NARROWEST, _FLATTEST = np.array([0.5, 0.5, 0.2]), np.array([0.55, 0.55, 0.3])
_FLOOR_REACH, _ROOM = 1.6, 8.0  # of a map: in sizes of the scene, and at least, in m
_LEAST_SPAN = 2.0  # m
#: A frame follows a runaway robot for this many times the size of the scene.
_FURTHEST = 0.75
#: A robot that has dipped by this share of the frame's height is still on the floor.
_SINKING = 0.01
#: A box is seen from this elevation and azimuth, so that height and depth can be told apart.
BOX_VIEW = math.radians(24), math.radians(25)


def view_axes(elevation: float, azimuth: float) -> Array:
    """Return the right, up and backward directions of a viewer who is `azimuth` east of south."""
    right = np.array([math.cos(azimuth), math.sin(azimuth), 0.0])
    back = math.cos(elevation) * np.array([right[1], -right[0], math.tan(elevation)])
    return np.array([right, np.cross(back, right), back])


def frame_scenario(scenario: Scenario, geometry: Geometry | None) -> Array:
    """Frame the team, its intruders, and where it is likely to go."""
    targets, paths = scenario.costs.targets, [rows[:, 1:] for rows in scenario.waypoints.values()]
    states = [scenario.start]
    if scenario.workspace.arena is None:
        states.append(_likely_goal(scenario))
    if geometry is None:
        parts = _landmarks(scenario.start, targets, scenario.workspace) + paths + states
    else:
        places = map(geometry.intruders, (targets, *paths))
        parts = [*map(geometry.positions, states), *(p for p in places if p is not None)]
    if scenario.workspace.arena is None and aggregate_is_point(scenario, geometry):
        parts += [scenario.costs.phi(x).mean(axis=0) for x in states]
    low, high = bounds = _bounds(parts)
    longer = max(float((high - low).max()), _LEAST_SPAN)
    return _grown(
        bounds, np.maximum(high - low, _NARROWEST[: len(low)] * longer) + _MARGIN * longer
    )


def frame_runs(runs: Sequence[Recording], wide: bool = True) -> Array:
    """Frame everywhere that runs of one dimension went: if `wide`, no taller than wide."""
    corners = _bounds([_run_bounds(run) for run in runs])
    size = corners[1] - corners[0]
    size = size + _MARGIN * size.max() if size.max() > 1e-3 else np.ones(len(size))
    size = np.maximum(size, _FLATTEST[: len(size)] * size.max())
    size[0] = size.max() if wide else size[0]
    return _grown(corners, size)


def _grown(corners: Array, size: Array) -> Array:
    """Grow a frame about its middle, but not through a floor at z = 0 that all is above."""
    grown = corners.mean(axis=0) + np.outer([-0.5, 0.5], size)
    if len(size) == 3 and corners[0, 2] > -_SINKING * size[2]:
        if grown[0, 2] < 0.0:
            grown[:, 2] -= grown[0, 2]
        elif grown[0, 2] < size.max() / 2:
            grown[0, 2] = 0.0
    return grown


def _landmarks(starts: Array, intruders: Array | None, workspace: Workspace) -> list[Array]:
    centres, radii = np.split(workspace.obstacles, [2], axis=1)
    parts = starts, centres - radii, centres + radii, intruders, workspace.arena
    found = [part for part in parts if part is not None and part.size]
    if workspace.floor is not None:
        # The whole floor is shown, unless the team would be lost in it.
        low, high = _bounds(found)
        reach = max(_FLOOR_REACH * (high - low).max(), _ROOM)
        walls = as_points(workspace.floor.outline)
        found.append(np.clip(_bounds([walls]), high - reach, low + reach))
    return found


def _run_bounds(run: Recording) -> Array:
    scene = _landmarks(run.positions[0], run.intruder_positions, run.workspace)
    reach = 0.0 if run.radii is None else run.radii.max()
    visited = _bounds([*scene, run.positions - reach, run.positions + reach])
    if run.status != "diverged" and np.ptp(visited, axis=0).max() < 1e9:
        return visited
    low, high = _bounds(scene)
    margin = _FURTHEST * max((high - low).max(), 1.0)
    return np.clip(visited, low - margin, high + margin)


def _bounds(parts: Sequence[Array]) -> Array:
    size = parts[0].shape[-1]
    points = np.concatenate([part.reshape(-1, size) for part in parts])
    points = points[(np.abs(points) < 1e30).all(axis=1)]
    points = points if len(points) else np.zeros((1, size))
    return np.array([points.min(axis=0), points.max(axis=0)])


def _likely_goal(scenario: Scenario) -> Array:
    """Descend the team cost a little way. The user's classes may be slow, so they get few steps."""
    costs, plants = scenario.costs, scenario.plants
    steps = 200 if costs.problem.vectorized and plants is None else max(200 // scenario.size, 2)
    u, longest = scenario.start if plants is None else scenario.reference, math.inf
    with np.errstate(all="ignore"), suppress(UserCodeError):
        for _ in range(steps):
            step = input_gradient(costs, plants, u) / scenario.curvature
            length = float(np.linalg.norm(step))
            longest = 2 * length if math.isinf(longest) else longest
            if not (math.isfinite(length) and length <= longest):  # it is running away
                return scenario.start
            u = u - step if plants is None else costs.project(u - step)
        return u if plants is None else plants.steady_state(u)
    return scenario.start


def aggregate_is_point(scenario: Scenario, geometry: Geometry | None) -> bool:
    """Whether φᵢ(x) is βᵢ times the position, which makes σ a place on the map."""
    if scenario.aggregate_size != (2 if geometry is None else geometry.dimensions):
        return False
    states = scenario.start, scenario.start + np.linspace(0.6, 0.8, scenario.start.shape[1])
    places = np.array(states) if geometry is None else geometry.positions(np.array(states))
    with np.errstate(all="ignore"), suppress(UserCodeError):
        phi, shift = np.array([scenario.costs.phi(x) for x in states]), places[1] - places[0]
        beta = ((phi[1] - phi[0]) * shift).sum(axis=1) / (shift**2).sum(axis=1)
        return bool(beta.any() and np.allclose(phi, beta[:, None] * places))
    return False
