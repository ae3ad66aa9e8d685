"""How closely an ODE solver must follow a heading, or any other free coordinate."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array, row_norms
from atf_ros.robots.plant import Plants

#: The most that one step may be wrong about a heading, in rad.
_LOOSEST_HEADING = 1e-2


def heading_tolerances(x: Array, goal: Array, absolute: float, relative: float) -> Array:
    """Return the absolute error, (N,), that a step may make in the heading of robots at x.

    A heading that is off by δ moves its robot by about δ ‖goal - x‖, so it is held to the
    position's tolerance over that distance. A fixed tolerance makes the solver crawl near the
    goal, where the bearing is mostly rounding error.
    """
    slack = absolute + relative * row_norms(x)
    return slack / np.maximum(row_norms(goal - x), slack / _LOOSEST_HEADING)


def state_tolerances(plants: Plants, x: Array, u: Array, absolute: float, relative: float) -> Array:
    """Return those of the user's plants, shaped as x. Free coordinates are taken for headings."""
    if not plants.free.any():
        return np.full_like(x, absolute)
    loose = heading_tolerances(plants.pinned(x), plants.steady_state(u), absolute, relative)
    return np.where(plants.free, np.fmax(loose, absolute)[:, None], absolute)
