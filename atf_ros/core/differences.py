"""Central finite differences."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from atf_ros.core.arrays import Array

# Near the cube root of the machine epsilon, which balances truncation against rounding.
RELATIVE_STEP = 1e-5


def derivative(function: Callable[[Array], Any], point: Array) -> Array:
    """Differentiate along the last axis of `point`, which becomes the result's last axis.

    `point` is (m,), or (n, m) for n independent rows. A scalar function gives its gradient,
    (..., m), and a vector function its Jacobian, (..., d, m).
    """
    columns = []
    for axis in range(point.shape[-1]):
        step = np.zeros_like(point)
        step[..., axis] = RELATIVE_STEP * np.maximum(1.0, np.abs(point[..., axis]))
        rise = np.asarray(function(point + step)) - np.asarray(function(point - step))
        columns.append((rise.T / (2.0 * step[..., axis])).T)
    return np.stack(columns, axis=-1)
