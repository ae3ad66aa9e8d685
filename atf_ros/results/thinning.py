"""Keeps a trace to a sensible size, however large the team and however long the run."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Indices
from atf_ros.results.sample import Sample

#: The trace follows at most this many robots. Its measures always cover the whole team.
MOST_TRACED = 100

#: Rows are at least 1/resolution of the elapsed time apart, so their number grows with its
#: logarithm. The resolution is this many numbers' worth of rows, within these limits.
_NUMBERS, _LEAST_RESOLUTION, _MOST_RESOLUTION = 100_000, 200, 2000
#: e_opt gets an extra row once it has changed by this ratio, unless it is only rounding noise.
_CHANGE_RATIO, _NOISE = 2.0, 1e-9


def traced_robots(size: int) -> Indices:
    """Return the robots that the trace follows: all, or an even spread of a large team."""
    return np.unique(np.linspace(0, size - 1, min(size, MOST_TRACED)).round().astype(int))


class RowChooser:
    """Chooses the samples that become rows of a trace with `width` columns."""

    def __init__(self, width: int) -> None:
        self._resolution = min(max(_NUMBERS // width, _LEAST_RESOLUTION), _MOST_RESOLUTION)
        self._began: float | None = None
        self._due = -np.inf
        self._shape = (0, 0)
        self._e_opt = 0.0
        # Each regular row allows one extra row for a change, which at most doubles a trace.
        self._spare_rows = 0

    def keeps(self, sample: Sample) -> bool:
        """Whether this sample is due, or shows something that the last row did not."""
        time, e_opt = sample.state.time, max(sample.errors.e_opt, _NOISE)
        shape = (int(sample.state.active.sum()), sample.parts)
        if self._began is None:
            self._began = time
        steady = self._e_opt / _CHANGE_RATIO < e_opt < self._e_opt * _CHANGE_RATIO
        if time >= self._due:
            self._due = time + (time - self._began) / self._resolution
            self._spare_rows += 1
        elif self._spare_rows and not (steady and shape == self._shape):
            self._spare_rows -= 1
        else:
            return False
        self._shape, self._e_opt = shape, e_opt
        return True
