"""Figures of where the team was."""

from __future__ import annotations

import math

from matplotlib.figure import Figure

from atf_ros.results.recording import Recording
from atf_ros.views.figures import style
from atf_ros.views.figures.curves import Runs
from atf_ros.views.figures.ground import frames_of
from atf_ros.views.figures.team import TeamDrawing, map_handles
from atf_ros.views.report.wording import duration

MOST_MAPS = 9


def configuration_figure(run: Recording) -> Figure:
    """Draw the initial and the final configuration, as the paper does."""
    first, last = run.time[0], run.time[-1]
    final = f"Final configuration, after {duration(last)}"
    return _maps([("Initial configuration", run, first), (final, run, last)])


def endings_figure(runs: Runs) -> Figure:
    """Draw the final configuration of each run."""
    width = 44 if len(runs) in (2, 4) else 28
    return _maps(
        [(style.literal(label, width=width), run, run.time[-1]) for label, run in runs.items()]
    )


def _maps(panels: list[tuple[str, Recording, float]]) -> Figure:
    map_frames = frames_of(list(dict.fromkeys(run for _, run, _ in panels)))
    distinct = set(map_frames.values())
    shared = len(distinct) == 1
    across = 2 if len(panels) in (1, 2, 4) else 3
    down = math.ceil(len(panels) / across)
    labelling = 1.35 if any(frame.has_relief for frame in distinct) else 0.7
    map_width = (style.PAGE - labelling) / across if shared else style.PAGE / across - 0.7
    map_height = map_width * max(frame.height / frame.width for frame in distinct)
    figure = style.new_figure(style.PAGE, down * (map_height + (0.27 if shared else 0.6)) + 0.38)
    every_axes = [figure.add_subplot(down, across, index + 1) for index in range(len(panels))]
    for index, (axes, (title, run, time)) in enumerate(zip(every_axes, panels, strict=True)):
        map_frames[run].draw(axes, run, time)
        team = TeamDrawing(axes, run, map_frames[run])
        team.place_names(time)
        team.show(time)
        axes.set_title(title)
        if not shared:
            map_frames[run].add_scale(axes)
        if shared and index % across:
            axes.set(ylabel="", yticklabels=[])
        if shared and index + across < len(panels):
            axes.set(xlabel="", xticklabels=[])
    if shared:
        distinct.pop().add_scale(every_axes[:across][-1])
    style.legend_below(figure, map_handles(list(map_frames)))
    return figure
