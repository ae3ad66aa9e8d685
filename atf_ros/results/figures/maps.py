"""Figures of where the team was."""

from __future__ import annotations

import math

from matplotlib.figure import Figure

from atf_ros.results.figures import style
from atf_ros.results.figures.curves import Runs
from atf_ros.results.figures.ground import Ground
from atf_ros.results.figures.team import TeamDrawing, map_handles
from atf_ros.results.recording import Recording
from atf_ros.results.verdict import duration

MOST_MAPS = 9


def configuration_figure(run: Recording) -> Figure:
    """Draw the initial and the final configuration, as the paper does."""
    first, last = run.time[0], run.time[-1]
    final = f"Final configuration, after {duration(last)}"
    return _maps([("Initial configuration", run, first), (final, run, last)])


def endings_figure(runs: Runs) -> Figure:
    """Draw the final configuration of each run, in one frame."""
    longest = 44 if len(runs) in (2, 4) else 30
    return _maps(
        [(style.literal(label, longest), run, run.time[-1]) for label, run in runs.items()]
    )


def _maps(panels: list[tuple[str, Recording, float]]) -> Figure:
    runs = list(dict.fromkeys(run for _, run, _ in panels))
    ground = Ground(runs)
    across = 2 if len(panels) in (1, 2, 4) else 3
    down = math.ceil(len(panels) / across)
    map_width = (style.PAGE - (1.35 if ground.has_relief else 0.7)) / across
    figure = style.new_figure(
        style.PAGE, down * (map_width * ground.height / ground.width + 0.27) + 0.38
    )
    every_axes = []
    for index, (title, run, time) in enumerate(panels):
        axes = figure.add_subplot(down, across, index + 1)
        ground.draw(axes, run)
        team = TeamDrawing(axes, run, ground)
        team.place_names(time)
        team.show(time)
        axes.set_title(title)
        if index % across:
            axes.set(ylabel="", yticklabels=[])
        if index + across < len(panels):
            axes.set(xlabel="", xticklabels=[])
        every_axes.append(axes)
    ground.add_scale(every_axes[:across][-1])
    style.legend_below(figure, map_handles(runs))
    return figure
