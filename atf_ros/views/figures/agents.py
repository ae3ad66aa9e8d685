"""Figures with a line for each agent of one run."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from atf_ros.results.recording import Recording
from atf_ros.results.trace import SIGNAL
from atf_ros.views.figures import style
from atf_ros.views.figures.curves import time_axis, with_marks

MOST_PANELS = 6
_TRUE_STYLE: dict[str, Any] = {"color": style.INK, "linestyle": (0, (3, 2)), "linewidth": 1.4}


def states_figure(run: Recording) -> Figure | None:
    """Draw each component of the user's own plants' states and inputs, if they are few."""
    if run.has_long_states:
        return None
    sizes = {letter: run.padded(letter).shape[2] for letter in "xu"}
    fields = [(letter, k) for letter, size in sizes.items() for k in range(size)]
    words = {"x": "State", "u": "Input"}
    figure, panels = _panels([f"{words[letter]} {letter}{k}" for letter, k in fields])
    for axes, (letter, k) in zip(panels, fields, strict=True):
        for agent, name in enumerate(run.names):
            if k < (values := run.components(name, letter)).shape[1]:
                axes.plot(run.time, style.drawable(values[:, k]), **_agent_style(agent))
    return _with_legend(figure, run)


def components_figure(run: Recording) -> Figure | None:
    """Draw the final states and the aggregate along their components, if they have many."""
    wanted = {
        "Final states $x_i$": run.has_long_states,
        r"Final aggregate $\sigma$": run.aggregate_size > MOST_PANELS,
    }
    if not any(wanted.values()):
        return None
    figure, panels = _panels([title for title, is_wanted in wanted.items() if is_wanted])
    look: dict[str, Any] = {"drawstyle": "steps-mid"}
    handles = []
    if run.has_long_states:
        for agent, name in enumerate(run.names):
            final = style.drawable(run.components(name, "x")[-1])
            panels[0].plot(final, **look, **_agent_style(agent))
        handles += _agent_handles(run)
    if run.aggregate_size > MOST_PANELS:
        final = style.drawable(run.final_aggregate)
        handles += panels[-1].plot(final, **look, color=style.INK, label=r"$\sigma$")
    for axes in panels:
        axes.set(xlabel="component")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        style.tidy(axes)
    if handles:
        style.legend_below(figure, handles)
    return figure


def estimates_figure(run: Recording) -> Figure | None:
    """Draw each agent's estimate of each component of σ, around the true one."""
    components = range(min(run.aggregate_size, MOST_PANELS))
    if run.team_size == 1 or not any(np.isfinite(run.of_robots(f"s{k}")).any() for k in components):
        return None
    figure, panels = _panels([rf"Estimates of $\sigma_{k}$" for k in components])
    for axes, k in zip(panels, components, strict=True):
        _plot_field(axes, run, f"s{k}")
        axes.plot(run.time, style.drawable(run.columns[f"sigma{k}"]), **_TRUE_STYLE)
    return _with_legend(figure, run, Line2D([], [], label="true value", **_TRUE_STYLE))


def signals_figure(run: Recording) -> Figure | None:
    """Draw what the law recorded, if anything."""
    if not (fields := run.signals[:MOST_PANELS]):
        return None
    figure, panels = _panels([style.literal(f.removeprefix(SIGNAL), 30) for f in fields])
    for axes, field in zip(panels, fields, strict=True):
        _plot_field(axes, run, field)
    return _with_legend(figure, run)


def _panels(titles: list[str]) -> tuple[Figure, list[Any]]:
    across = 2 if len(titles) == 4 else min(len(titles), 3)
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
    return with_marks(figure, {"": run}, [*_agent_handles(run), *more])


def _agent_handles(run: Recording) -> list[Line2D]:
    """Of more agents than there are kinds of line, none is named."""
    return [
        Line2D([], [], label=style.literal(name), **_agent_style(agent))
        for agent, name in enumerate(run.names if len(run.names) <= 2 * len(style.COLOURS) else ())
    ]


def _agent_style(agent: int) -> dict[str, Any]:
    dashes = "--" if agent // len(style.COLOURS) % 2 else "-"
    return {**style.line_style(agent), "linestyle": dashes, "linewidth": 1.0}
