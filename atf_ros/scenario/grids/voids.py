"""Fills the small voids of a grid."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from atf_ros.core.arrays import Array, Mask
from atf_ros.exceptions import InputError

_MOST_SHARE = 0.2
#: Of one void inside the grid. Those on the edge may be larger: reprojecting leaves them.
_MOST_CELLS = 10_000
#: The exact fill takes more than linear time.
_MOST_SOLVED = 100_000


def fill_voids(values: Array, path: Path) -> int:
    """Replace each NaN from the heights around it, and return how many there were."""
    voids = np.isnan(values)
    count = int(voids.sum())
    if count > _MOST_SHARE * values.size or (count > _MOST_CELLS and _largest(voids) > _MOST_CELLS):
        raise InputError(
            f"{path}: {count:,} of its {values.size:,} heights are missing, and such voids are too "
            f"large to fill; crop it, or fill them with: gdal_fillnodata {path.name} filled.tif"
        )
    if count > _MOST_SOLVED:
        from scipy.ndimage import distance_transform_cdt

        nearest = distance_transform_cdt(voids, return_distances=False, return_indices=True)
        values[voids] = values[nearest[0][voids], nearest[1][voids]]
    elif count:
        values[voids] = _harmonic_fill(values, voids)
    return count


def _largest(voids: Mask) -> int:
    from scipy.ndimage import label

    numbers = label(voids)[0]
    sizes = np.bincount(numbers[voids])
    for edge in (numbers[0], numbers[-1], numbers[:, 0], numbers[:, -1]):
        sizes[edge] = 0
    return int(sizes.max())


def _mean_step(columns: Array) -> float:
    steps = np.diff(columns, axis=0)
    return float(np.nansum(steps)) / max(int(np.isfinite(steps).sum()), 1)


def _harmonic_fill(values: Array, voids: Mask) -> Array:
    """Solve Laplace's equation: each missing height is the mean of its neighbours."""
    from scipy.sparse import coo_matrix, identity
    from scipy.sparse.linalg import spsolve

    places, cells = np.argwhere(voids), np.flatnonzero(voids)
    count, last = len(cells), np.array(values.shape) - 1
    system, known = 4.0 * identity(count, format="csc"), np.zeros(count)
    slope = [
        _mean_step(values[:, :: 1 + last[1] // 100]),
        _mean_step(values.T[:, :: 1 + last[0] // 100]),
    ]
    for step in ((0, 1), (0, -1), (1, 0), (-1, 0)):
        beside = tuple(np.clip(places + step, 0, last).T)
        unknown = np.flatnonzero(voids[beside])
        others = np.searchsorted(cells, np.ravel_multi_index(beside, values.shape)[unknown])
        system -= coo_matrix((np.ones(len(unknown)), (unknown, others)), shape=(count, count))
        known += np.nan_to_num(values[beside])
        # Past an edge, the ground goes on at its mean slope.
        known += (places + step - np.transpose(beside)) @ slope
    return spsolve(system.tocsc(), known)
