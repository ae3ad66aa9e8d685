"""A sweep's figure: how soon, and how often, each combination converged."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from atf_ros.exceptions import AtfError
from atf_ros.studies.sweep.axes import Axis, as_number
from atf_ros.studies.sweep.table import Row
from atf_ros.views.figures import style

PLOT_FILE = "sweep.png"

_MARKERS = "os^Dv<>PX"
#: The colours, dashes and markers can tell this many lines apart.
_MOST_IN_LEGEND = 252
_LONGEST_LABEL = 80


def plot_sweep(title: str, axes: Sequence[Axis], rows: Sequence[Row], path: Path) -> None:
    """Draw the figure into a file."""
    with style.house_style():
        contents = style.encode(sweep_figure(title, axes, rows), "png")
    try:
        path.write_bytes(contents)
    except OSError as error:
        raise AtfError(f"cannot write {path}: {error.strerror}") from error


def sweep_figure(title: str, axes: Sequence[Axis], rows: Sequence[Row]) -> Figure:
    """Put the first axis along the bottom, with a line for each combination of the others."""
    if not axes:
        axes = [Axis("seed", tuple(str(row.seed) for row in rows))]
        rows = [row._replace(cell=(str(row.seed),)) for row in rows]
    lines: dict[tuple[str, ...], dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        lines[row.cell[1:]][row.cell[0]].append(row)

    figure = style.new_figure(style.PAGE, 4.2)
    top, bottom = figure.subplots(2, sharex=True, gridspec_kw={"height_ratios": (3, 1)})
    places = _lay_out(bottom, axes[0])
    for index, (others, runs) in enumerate(lines.items()):
        values = sorted(runs, key=places.__getitem__)
        least, median, most, share = np.transpose([_spread(runs[value]) for value in values])
        along = [places[value] for value in values]
        look = style.line_style(index)
        # Hollow and dashed, so that lines that coincide do not hide each other.
        look |= {"marker": _MARKERS[index % len(_MARKERS)], "markerfacecolor": "none", "ms": 5}
        label = ", ".join(f"{axis.key} = {v}" for axis, v in zip(axes[1:], others, strict=True))
        top.plot(along, median, label=_label(label), **look)
        top.vlines(along, least, most, color=look["color"], alpha=0.5)
        bottom.plot(along, 100.0 * share, **look)
    top.set(title=_label(title), ylabel="time to converge [s]: median and range")
    top.set_ylim(bottom=0.0)
    bottom.set(xlabel=_label(axes[0].key), ylabel="converged [%]", ylim=(-8.0, 108.0))
    if not any(row.measures["status"] == "converged" for row in rows):
        top.text(0.5, 0.5, "No run converged.", ha="center", transform=top.transAxes)
    if len(axes) > 1:
        style.legend_below(figure, top.get_legend_handles_labels()[0][:_MOST_IN_LEGEND])
    for panel in (top, bottom):
        style.tidy(panel)
    return figure


def _lay_out(panel: Any, axis: Axis) -> dict[str, float]:
    """Place numbers by their size, and anything else in the order given."""
    numbers = [number for value in axis.values if (number := as_number(value)) is not None]
    if len(numbers) < len(axis.values):
        panel.set_xticks(range(len(axis.values)))
        panel.set_xticklabels([_label(value) for value in axis.values], rotation=15, ha="right")
        return {value: float(place) for place, value in enumerate(axis.values)}
    if axis.key != "seed" and 0.0 < 20.0 * min(numbers) < max(numbers):
        panel.set_xscale("log")
    return dict(zip(axis.values, numbers, strict=True))


def _spread(rows: Sequence[Row]) -> tuple[float, ...]:
    """The least, median and greatest time of the runs that converged, and their share."""
    times = [row.measures["time"] for row in rows if row.measures["status"] == "converged"]
    return (*np.percentile(times or [np.nan], (0, 50, 100)), len(times) / len(rows))


def _label(text: str) -> str:
    return style.literal(text, _LONGEST_LABEL)
