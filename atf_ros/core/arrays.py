"""Array aliases. The first axis is always "the agents held here", or their links."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Indices = NDArray[Any]
Mask = NDArray[Any]

EVERY = slice(None)


def row_norms(vectors: Array) -> Array:
    """Euclidean length of each row: (n, m) to (n,)."""
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
