"""Figures with a line for each agent of one run."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from atf_ros.results.recording import Recording
from atf_ros.results.trace import SIGNAL
from atf_ros.views.figures import style
from atf_ros.views.figures.curves import time_axis
from atf_ros.views.figures.marks import mark_events

MOST_PANELS = 6
_TRUE_STYLE: dict[str, Any] = {"color": style.INK, "linestyle": (0, (3, 2)), "linewidth": 1.4}


def states_figure(run: Recording) -> Figure:
    """Draw every state and input of the user's own plants, in one colour for each agent."""
    figure, panels = _panels(run, ["States $x_i$", "Inputs $u_i$"])
    for axes, letter in zip(panels, "xu", strict=True):
        for agent, name in enumerate(run.names):
            axes.plot(run.time, style.drawable(run.components(name, letter)), **_agent_style(agent))
    return _with_legend(figure, run)


def estimates_figure(run: Recording) -> Figure | None:
    """Draw each agent's estimate of each component of σ, around the true one."""
    components = range(min(run.aggregate_size, MOST_PANELS))
    if run.team_size == 1 or not any(np.isfinite(run.of_robots(f"s{k}")).any() for k in components):
        return None
    figure, panels = _panels(run, [rf"Estimates of $\sigma_{k + 1}$" for k in components])
    for axes, k in zip(panels, components, strict=True):
        _plot_field(axes, run, f"s{k}")
        axes.plot(run.time, style.drawable(run.columns[f"sigma{k}"]), **_TRUE_STYLE)
    return _with_legend(figure, run, Line2D([], [], label="true value", **_TRUE_STYLE))


def signals_figure(run: Recording) -> Figure | None:
    """Draw what the law recorded, if anything."""
    if not (fields := run.signals[:MOST_PANELS]):
        return None
    figure, panels = _panels(run, [style.literal(f.removeprefix(SIGNAL), 30) for f in fields])
    for axes, field in zip(panels, fields, strict=True):
        _plot_field(axes, run, field)
    return _with_legend(figure, run)


def _panels(run: Recording, titles: list[str]) -> tuple[Figure, list[Any]]:
    across = len(titles) if len(titles) <= 3 else math.ceil(len(titles) / 2)
    down = math.ceil(len(titles) / across)
    figure = style.new_figure(style.COLUMN if across == 1 else style.PAGE, 0.5 + 1.9 * down)
    panels = [figure.add_subplot(down, across, place + 1) for place in range(len(titles))]
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(title)
    return figure, panels


def _plot_field(axes: Any, run: Recording, field: str) -> None:
    values = np.where(run.active, style.drawable(run.of_robots(field)), np.nan)
    for agent in range(len(run.names)):
        axes.plot(run.time, values[:, agent], **_agent_style(agent))


def _with_legend(figure: Figure, run: Recording, *more: Line2D) -> Figure:
    for axes in figure.axes:
        time_axis(axes, {"": run})
        mark_events(axes, {"": run})
    handles = [
        Line2D([], [], label=style.literal(name), **_agent_style(agent))
        for agent, name in enumerate(run.names if len(run.names) <= 2 * len(style.COLOURS) else ())
    ]
    if handles or more:
        style.legend_below(figure, [*handles, *more])
    return figure


def _agent_style(agent: int) -> dict[str, Any]:
    dashes = "--" if agent // len(style.COLOURS) % 2 else "-"
    return {**style.line_style(agent), "linestyle": dashes, "linewidth": 1.0}
