"""Marks what happened on a time axis."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from atf_ros.results.recorded_events import RecordedEvent, intruders_moving, recorded_events
from atf_ros.results.recording import Recording
from atf_ros.views.figures import style

MOVING_COLOUR = "#fdf4e0"
#: Events closer than this share of the axis have one label between them.
_LABEL_WIDTH = 0.045
_MOST_LABELS = 12


def mark_events(axes: Any, runs: Mapping[str, Recording], named: bool = False) -> None:
    """Draw a line at each event, and shade the times when intruders moved.

    An event that only some of the runs had is in the colour of one of them.
    """
    each = [recorded_events(run) for run in runs.values()]
    shared = set.intersection(*map(set, each))
    colours = {
        event: style.GREY if event in shared else style.line_style(index)["color"]
        for index, found in enumerate(each)
        for event in found
    }
    along_time = axes.get_xaxis_transform()
    if colours:
        axes.vlines(
            [event.time for event in colours], 0, 1, transform=along_time, zorder=1.5,
            colors=list(colours.values()), linewidths=0.7, linestyles=":",
        )  # fmt: skip
    for run in runs.values():
        edges = np.flatnonzero(np.diff(np.r_[0, intruders_moving(run), 0]))
        if spans := [(start, end - start) for start, end in run.time[edges].reshape(-1, 2)]:
            limits = axes.get_ylim()
            axes.broken_barh(spans, (0, 1), transform=along_time, color=MOVING_COLOUR, zorder=0)
            axes.set_ylim(limits)
    if named:
        _label(axes, sorted(colours))


def _label(axes: Any, found: list[RecordedEvent]) -> None:
    start, end = axes.get_xlim()
    groups: list[list[RecordedEvent]] = []
    for event in found:
        if groups and event.time - groups[-1][0].time < _LABEL_WIDTH * (end - start):
            groups[-1].append(event)
        else:
            groups.append([event])
    if len(groups) > _MOST_LABELS:
        return
    for first, *others in groups:
        caption = style.literal(first.text, 24) + (f", {len(others)} more" if others else "")
        axes.annotate(
            caption, (first.time, 0.0), xytext=(2, 4), xycoords=axes.get_xaxis_transform(),
            textcoords="offset points", rotation=90, va="bottom", fontsize=6.5, color=style.INK,
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.6},
        ).set_in_layout(False)  # fmt: skip
