"""Array aliases. The first axis is always "the agents held here", or their links."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Indices = NDArray[Any]
Mask = NDArray[Any]

EVERY = slice(None)


def as_complex(points: Array) -> Array:
    """Return points (n, 2) as x + iy, (n,), which takes fewer operations to turn."""
    return np.ascontiguousarray(points, dtype=float).view(complex)[:, 0]


def as_points(numbers: Array) -> Array:
    """Return x + iy, (n,), as points (n, 2)."""
    return numbers[:, None].view(float)


def carried_over(values: Array, rows: Indices, blank: float) -> Array:
    """Return `values[rows]`, with `blank` wherever a row is -1."""
    return np.concatenate((values, np.full((1, *values.shape[1:]), blank, values.dtype)))[rows]


def row_norms(vectors: Array) -> Array:
    """Euclidean length of each row: (n, m) to (n,)."""
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))


def widened(rows: Array, extra: int) -> Array:
    """Return (n, m) with `extra` columns of zeros before its own."""
    return np.hstack((np.zeros((len(rows), extra)), rows))
