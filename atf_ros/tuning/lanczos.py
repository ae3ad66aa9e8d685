"""Lanczos iteration: a symmetric matrix's extreme eigenvalues, from its products alone."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from atf_ros.core.arrays import Array

_STEPS = 40


def lanczos(multiply: Callable[[Array], Array], start: Array) -> tuple[Array, Array]:
    """Return estimates of eigenvalues, in rising order, and the lowest one's unit vector.

    The estimates lie inside the spectrum, and those at its ends are the most accurate. The work
    is fixed and nothing is random, so every host gets the same answer.
    """
    basis = np.zeros((min(_STEPS, start.size), start.size))
    projected = np.zeros((len(basis), len(basis)))
    fresh, count = start.ravel(), 0
    while count < len(basis):
        basis[count] = fresh / np.linalg.norm(fresh)
        image = multiply(basis[count].reshape(start.shape)).ravel()
        count += 1
        known = basis[:count]
        projected[count - 1, :count] = known @ image
        fresh = image - projected[count - 1, :count] @ known
        fresh -= (known @ fresh) @ known
        if not np.linalg.norm(fresh) > 1e-7 * np.abs(projected).max():
            break
    values, vectors = np.linalg.eigh(projected[:count, :count], UPLO="L")
    return values, (vectors[:, 0] @ basis[:count]).reshape(start.shape)
