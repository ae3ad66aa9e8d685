"""Each run's measures against time, and all of a sweep's on one grid."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.exceptions import AtfError
from atf_ros.results.sample import Sample

CURVES_FILE = "curves.csv"
CURVES = ("e_opt", "e_wz", "distance", "cost", "messages")
#: These span many decades, so they are interpolated by their logarithms.
_LOGARITHMIC = ("e_opt", "e_wz", "distance")
#: The grid has at most this many times, and fewer if all runs together would pass so many rows.
_MOST_TIMES, _MOST_ROWS = 201, 2_000_000
_MOST_SAMPLES_KEPT = 400


def curves_of(samples: Sequence[tuple[float, ...]], last: Sample) -> Array:
    """Return rows of time and the `CURVES`, thinned. The last distance is known only at the end."""
    rows = np.array([*samples[:-1], measures_of(last)])
    return rows[np.unique(np.linspace(0, len(rows) - 1, _MOST_SAMPLES_KEPT).astype(int))]


def measures_of(sample: Sample) -> tuple[float, ...]:
    """Return the time, and one value of each curve."""
    errors, messages = sample.errors, sample.state.messages
    sent = math.nan if messages is None else messages
    return sample.state.time, errors.e_opt, errors.e_wz, sample.distance, errors.cost, sent


def on_common_grid(runs: Sequence[Array | None]) -> tuple[Array, dict[str, Array]]:
    """Return times (T,) up to the longest run's end, and each curve, (runs, T).

    A run keeps its last value after its end, and one that could not be made is NaN.
    """
    end = max((rows[-1, 0] for rows in runs if rows is not None), default=0.0)
    count = min(_MOST_TIMES, max(_MOST_ROWS // max(len(runs), 1), 2))
    time = np.linspace(0.0, end, count if end else 1)
    curves = {name: np.full((len(runs), len(time)), np.nan) for name in CURVES}
    for run, rows in enumerate(runs):
        for name, values in zip(CURVES, () if rows is None else rows.T[1:], strict=False):
            assert rows is not None
            with np.errstate(all="ignore"):
                if name in _LOGARITHMIC:
                    logs = np.log(np.maximum(values, 1e-300))
                    curves[name][run] = np.exp(np.interp(time, rows[:, 0], logs))
                else:
                    curves[name][run] = np.interp(time, rows[:, 0], values)
    return time, curves


def write_curves(path: Path, numbers: list[int], time: Array, curves: dict[str, Array]) -> None:
    """Write a row for each run and time."""
    columns = [np.repeat(numbers, len(time)), np.tile(time, len(numbers))]
    table = np.column_stack([*columns, *(curves[name].ravel() for name in CURVES)])
    try:
        np.savetxt(
            path, table, "%.10g", ",", header=",".join(("run", "time", *CURVES)), comments=""
        )
    except OSError as error:
        path.unlink(missing_ok=True)
        raise AtfError(f"cannot write {path}: {error.strerror}") from error
