"""Central finite differences."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from atf_ros.core.arrays import Array

# A little over the cube root of the machine epsilon, which balances truncation against rounding.
STEP = 3e-5


def derivative(function: Callable[[Array], Any], point: Array, step: float = STEP) -> Array:
    """Differentiate along the last axis of `point`, which becomes the result's last axis.

    `point` is (m,), or (n, m) for n independent rows. A scalar function gives its gradient,
    (..., m), and a vector function its Jacobian, (..., d, m). At the edge of the function's
    domain the difference is one-sided.
    """
    point = np.asarray(point, dtype=float)
    # A large coordinate may be a large quantity, or a small room far from the map's origin.
    # Growing the step as its root serves both.
    reach = step * np.sqrt(np.maximum(1.0, np.abs(point)))
    slopes = _slopes(function, point, reach, reach)
    if not math.isfinite(np.vdot(slopes, slopes)):
        for sides in ((reach, 0.0 * reach), (0.0 * reach, reach)):
            slopes = np.where(np.isfinite(slopes), slopes, _slopes(function, point, *sides))
    return slopes


def _slopes(
    function: Callable[[Array], Any], point: Array, forward: Array, backward: Array
) -> Array:
    columns = []
    for axis in range(point.shape[-1]):
        ahead, behind = point.copy(), point.copy()
        ahead[..., axis] += forward[..., axis]
        behind[..., axis] -= backward[..., axis]
        run = ahead[..., axis] - behind[..., axis]
        rise = np.asarray(function(ahead)) - np.asarray(function(behind))
        columns.append((rise.T / run).T)
    return np.stack(columns, axis=-1)
