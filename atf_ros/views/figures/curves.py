"""Figures of measures against time, for one run or several."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from atf_ros.core.arrays import Array
from atf_ros.results.recorded_events import intruders_moving
from atf_ros.results.recording import Recording
from atf_ros.results.trace import LAG_COLUMN, MESSAGES_COLUMN
from atf_ros.views.figures import style
from atf_ros.views.figures.marks import TimeMarks
from atf_ros.views.report.wording import number, power_of_ten

#: Recorded runs by label.
Runs = Mapping[str, Recording]

E_OPT, E_WZ = r"$e_\mathrm{opt}$", r"$e_{wz}$"
#: Errors below this are rounding, and are drawn at it.
_ERROR_FLOOR = 1e-16


def errors_figure(runs: Runs) -> Figure:
    """Draw e_opt and e_wz side by side, as the paper does."""
    panels = [("e_opt", E_OPT, "Optimality error")]
    if any(run.has_trackers for run in runs.values()):
        panels.append(("e_wz", E_WZ, "Error of the trackers $w$ and $z$"))
    figure = style.new_figure(style.PAGE if len(panels) > 1 else style.COLUMN, 2.4)
    for axes, (column, symbol, title) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True
    ):
        plot_error(axes, runs, column)
        axes.set_ylabel(symbol, fontsize=10)
        axes.set_title(title)
    left = figure.axes[0]
    tolerances = {run.scenario["tolerance"] for run in runs.values()}
    if len(tolerances) == 1 and (tolerance := tolerances.pop()) >= left.get_ylim()[0]:
        _threshold(left, tolerance, "tolerance", style.GREY)
    return with_marks(figure, runs, run_handles(runs))


def cost_figure(runs: Runs) -> Figure | None:
    """Draw the team's cost, if the problem has one."""
    return _column_figure(runs, "cost", r"team cost  $\Sigma_i\, f_i$")


def lag_figure(runs: Runs) -> Figure | None:
    """Draw how far the worst robot is from the optimum, if the trace has that."""
    unit = " [m]" if all(run.radii is not None for run in runs.values()) else ""
    is_moving = any(intruders_moving(run).any() for run in runs.values())
    words = "lag behind" if is_moving else "distance to"
    figure = _column_figure(runs, LAG_COLUMN, f"{words} the optimum{unit}")
    if figure is not None:
        shown = np.concatenate([_measured(run, LAG_COLUMN) for run in runs.values()])
        if len(shown := shown[shown > 0]):
            # The way in from the start may be a thousand times the lag that follows.
            log_axis(figure.axes[0], max(shown.min(), 1e-5 * shown.max()), shown.max())
    return figure


def separation_figure(runs: Runs) -> Figure | None:
    """Draw the least distance between two robots, if there are two."""
    figure = _column_figure(runs, "separation", "least separation [m]")
    if figure is not None:
        axes = figure.axes[0]
        if contact := min(run.contact_distance for run in runs.values()):
            _threshold(axes, contact, "bodies touch", style.RED, below=True)
        if axes.get_yscale() == "linear":
            axes.set_ylim(0.0, 1.05 * axes.get_ylim()[1])
    return figure


def network_figure(runs: Runs) -> Figure | None:
    """Draw the health of the network, if there is one."""
    if all(run.team_size == 1 for run in runs.values()):
        return None
    figure = style.new_figure(style.PAGE, 1.75)
    panels = {
        "delivery": "Messages delivered [%]",
        "links_up": "Links up [%]",
        "active": f"{next(iter(runs.values())).noun.capitalize()}s active",
        "parts": "Parts of the team",
    }
    if any(np.isfinite(run.messages).any() for run in runs.values()):
        panels = {MESSAGES_COLUMN: "Messages sent", **panels, "delivery": "Delivered [%]"}
    for axes, (column, title) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        is_share = title.endswith("[%]")
        steps = "default" if column in ("delivery", MESSAGES_COLUMN) else "steps-post"
        values = _plot(axes, runs, column, 100.0 if is_share else 1.0, drawstyle=steps, lw=1.0)
        top = 100.0 if is_share else max(values.max(initial=0.0), 2.0)
        axes.set(title=title, ylim=(-0.04 * top, 1.06 * top))
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 2.5, 5, 10]))
    return with_marks(figure, runs, run_handles(runs))


def plot_error(axes: Any, runs: Runs, column: str, **look: Any) -> None:
    """Add e_opt or e_wz of each run to a logarithmic axis."""
    _plot(axes, runs, column, **look)
    for line in axes.lines:
        values = line.get_ydata()
        line.set_ydata(np.where(values > 0, np.maximum(values, _ERROR_FLOOR), np.nan))
    shown = np.concatenate([line.get_ydata() for line in axes.lines])
    if np.isfinite(shown).any():
        log_axis(axes, np.nanmin(shown), np.nanmax(shown))
    else:
        axes.set_yticks([])
        axes.text(0.5, 0.5, "never above zero", ha="center", transform=axes.transAxes)


def with_marks(figure: Figure, runs: Runs, handles: list[Any]) -> Figure:
    """Mark the events on every axis, and add a legend of them and of `handles`."""
    marks = TimeMarks(runs)
    for axes in figure.axes:
        marks.draw(axes)
    if handles := handles + marks.handles():
        style.legend_below(figure, handles)
    return figure


def run_handles(runs: Runs) -> list[Any]:
    """Return a legend entry for each run, where there are several."""
    if len(runs) == 1:
        return []
    return [
        Line2D([], [], label=style.literal(label), **style.line_style(index))
        for index, label in enumerate(runs)
    ]


def _measured(run: Recording, column: str) -> Array:
    if column == MESSAGES_COLUMN:
        return run.messages
    values = style.drawable(run.columns.get(column, np.full(len(run.time), np.nan)))
    if column in ("e_opt", "e_wz", "cost"):
        return np.where(run.columns["active"] > 0, values, np.nan)
    return _recent_mean(run.time, values) if column == "delivery" and len(values) else values


def _recent_mean(times: Array, values: Array) -> Array:
    """Average over a second or more: a row may cover so few messages that it shows only luck."""
    total = np.cumsum(np.nan_to_num(values, nan=1.0) * np.diff(times, prepend=times[0]))
    since = np.maximum(times - 1.0, times[0])
    gained, window = total - np.interp(since, times, total), times - since
    return np.divide(gained, window, out=values.copy(), where=window > 0)


def _plot(axes: Any, runs: Runs, column: str, scale: float = 1.0, **look: Any) -> Array:
    """Draw one column of every run, and return the finite values drawn."""
    drawn = [scale * _measured(run, column) for run in runs.values()]
    for index, (run, values) in enumerate(zip(runs.values(), drawn, strict=True)):
        lone_point = "o" if np.isfinite(values).sum() == 1 else ""
        axes.plot(run.time, values, marker=lone_point, ms=3, **{**style.line_style(index), **look})
    time_axis(axes, runs)
    every = np.concatenate(drawn)
    return every[np.isfinite(every)]


def time_axis(axes: Any, runs: Runs) -> None:
    times = np.concatenate([run.time for run in runs.values()])
    start, end = times.min(), times.max()
    axes.set(xlabel="time [s]", xlim=(start, end) if end > start else (start - 0.5, end + 0.5))
    axes.xaxis.set_major_locator(MaxNLocator("auto" if end < 1e4 else 3, steps=[1, 2, 5, 10]))
    style.tidy(axes)


def log_axis(axes: Any, least: float, greatest: float) -> None:
    low, high = math.floor(math.log10(least) - 0.05), math.ceil(math.log10(greatest) + 0.05)
    stride = math.ceil((high - low) / 6)
    axes.set_ylim(10.0**low, 10.0**high)
    axes.set_yscale("log")
    ticks = [10.0**power for power in range(low, high + 1) if power % stride == 0]
    axes.yaxis.set_major_locator(FixedLocator(ticks))
    axes.yaxis.set_minor_locator(NullLocator())
    label = power_of_ten if low < -2 or high > 3 else lambda power: number(10.0**power)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda tick, _: label(round(math.log10(tick)))))


def _column_figure(runs: Runs, column: str, label: str) -> Figure | None:
    if not any(np.isfinite(_measured(run, column)).any() for run in runs.values()):
        return None
    figure = style.new_figure(style.COLUMN, 2.1)
    axes = figure.subplots()
    values = _plot(axes, runs, column)
    if any(run.status == "diverged" for run in runs.values()) and values.min() > 0:
        log_axis(axes, values.min(), values.max())
    axes.set_ylabel(label)
    return with_marks(figure, runs, run_handles(runs))


def _threshold(axes: Any, level: float, caption: str, colour: str, below: bool = False) -> None:
    axes.axhline(level, color=colour, linewidth=0.7, linestyle=(0, (4, 3)))
    axes.annotate(
        caption, (0.0, level), xytext=(3, -8 if below else 2), xycoords=axes.get_yaxis_transform(),
        textcoords="offset points", color=colour, fontsize=7,
    )  # fmt: skip
