"""The patch of ground that a scenario plays on, and the sizes that suit it. Needs no ROS."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from atf_ros.core.arrays import Array, Mask
from atf_ros.core.measures import truth
from atf_ros.scenario.model import Scenario

#: The terrain is sampled on this many cells along each side.
CELLS = 80
#: Higher relief, as a share of the span, is squashed, or it would hide the team.
_MOST_RELIEF = 0.2
#: Beyond this many spans nothing is drawn, since a runaway overflows rviz's 32-bit floats.
_FURTHEST = 100.0
_MARGIN, _NARROWEST = 0.07, 0.5  # shares of the longer side
_LEAST_SPAN = 2.0  # m


class Stage:
    """A rectangle that holds the team, its intruders, and where it is likely to go."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.aggregate_is_point = _aggregate_is_point(scenario)
        landmarks = self._landmarks()
        low, high = landmarks.min(axis=0), landmarks.max(axis=0)
        longer = max(float((high - low).max()), _LEAST_SPAN)
        size = np.maximum(high - low, _NARROWEST * longer) + 2 * _MARGIN * longer
        self.center: Array = (low + high) / 2
        self.corners: Array = self.center + np.outer([-0.5, 0.5], size)
        self.span = float(size.max())
        #: The radius of a symbol, in m. It shrinks as the team grows.
        self.unit = self.span * float(np.clip(0.055 / math.sqrt(scenario.size), 0.004, 0.018))

    @cached_property
    def grid(self) -> Array:
        """The corners of the terrain's cells, (CELLS + 1, CELLS + 1, 2), by x and then y."""
        along = np.linspace(self.corners[0], self.corners[1], CELLS + 1).T
        return np.stack(np.meshgrid(*along, indexing="ij"), axis=-1)

    @cached_property
    def altitudes(self) -> Array:
        """The altitude at each point of `grid`, in m."""
        # In a user's problem, `terrain` may be anything.
        altitude = getattr(getattr(self.scenario.costs.problem, "terrain", None), "altitude", None)
        if not callable(altitude):
            return np.zeros(self.grid.shape[:2])
        values = np.reshape(altitude(self.grid.reshape(-1, 2)), self.grid.shape[:2])
        return np.nan_to_num(values, posinf=0.0, neginf=0.0)

    @cached_property
    def relief(self) -> float:
        """The highest altitude less the lowest, in m."""
        return float(np.ptp(self.altitudes))

    @cached_property
    def heights(self) -> Array:
        """The z at which each point of `grid` is drawn. The lowest is zero."""
        squash = min(1.0, _MOST_RELIEF * self.span / self.relief) if self.relief else 1.0
        return (self.altitudes - self.altitudes.min()) * squash

    def on_ground(self, points: Array, lift: float = 0.0) -> Array:
        """Put (..., 2) finite points `lift` above the drawn ground, as (..., 3)."""
        cells = np.clip((points - self.corners[0]) / np.ptp(self.corners, axis=0), 0, 1) * CELLS
        whole = np.minimum(cells.astype(int), CELLS - 1)
        (i, j), (east, north) = np.moveaxis(whole, -1, 0), np.moveaxis(cells - whole, -1, 0)
        z = self.heights
        south_edge = z[i, j] + east * (z[i + 1, j] - z[i, j])
        north_edge = z[i, j + 1] + east * (z[i + 1, j + 1] - z[i, j + 1])
        height = south_edge + north * (north_edge - south_edge) + lift
        return np.concatenate((points, height[..., None]), axis=-1)

    def drawable(self, points: Array) -> Mask:
        """Whether each of (n, 2) points is finite, and near enough to draw."""
        return np.asarray((np.abs(points - self.center) < _FURTHEST * self.span).all(axis=1))

    def _landmarks(self) -> Array:
        scenario, workspace = self.scenario, self.scenario.workspace
        discs = workspace.obstacles
        parts = [scenario.start, discs[:, :2] - discs[:, 2:], discs[:, :2] + discs[:, 2:]]
        parts += [rows[:, 1:] for rows in scenario.waypoints.values()]
        if scenario.costs.targets is not None:
            parts.append(scenario.costs.targets)
        if workspace.arena is not None:
            return np.vstack([*parts, workspace.arena])
        goal = _likely_goal(scenario)
        if self.aggregate_is_point:
            parts += [scenario.costs.phi(x).mean(axis=0) for x in (scenario.start, goal)]
        return np.vstack([*parts, goal])


def _likely_goal(scenario: Scenario) -> Array:
    """Descend the team cost a little way. A user's problem may be slow, so it gets few steps."""
    costs, x = scenario.costs, scenario.start
    steps = 200 if costs.problem.vectorized else max(200 // scenario.size, 2)
    longest = math.inf
    with np.errstate(all="ignore"):
        for _ in range(steps):
            step = truth(costs, x).gradient / scenario.curvature
            length = float(np.linalg.norm(step))
            longest = 2 * length if math.isinf(longest) else longest
            if not (math.isfinite(length) and length <= longest):  # it is running away
                return scenario.start
            x = x - step
    return x


def _aggregate_is_point(scenario: Scenario) -> bool:
    """Whether φᵢ(x) = βᵢ x, which makes σ a place on the map."""
    if scenario.aggregate_size != 2:
        return False
    shift = np.array([0.6, 0.8])
    here, there = (scenario.costs.phi(x) for x in (scenario.start, scenario.start + shift))
    beta = ((there - here) @ shift)[:, None]
    expected = beta * scenario.start, beta * (scenario.start + shift)
    return bool(beta.any() and np.allclose((here, there), expected))
