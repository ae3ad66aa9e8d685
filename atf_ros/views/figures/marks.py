"""Marks what happened on a time axis. Events are numbered above it, and named in the legend."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from atf_ros.results.recorded_events import RecordedEvent, intruders_moving, recorded_events
from atf_ros.results.recording import Recording
from atf_ros.views.figures import style
from atf_ros.views.report.wording import duration

_MOVING_COLOUR = "#fdf4e0"
_LINE: dict[str, Any] = {"linewidth": 0.8, "linestyle": ":"}
#: Of more events, the most serious are numbered. The report's table lists them all.
_MOST_NUMBERED = 12
_DIGIT_WIDTH = 0.065  # inches


class TimeMarks:
    """The events of some runs. One that not all of them had is in the colour of one that did."""

    def __init__(self, runs: Mapping[str, Recording]) -> None:
        self._runs = runs
        each = [recorded_events(run) for run in runs.values()]
        shared = set.intersection(*map(set, each))
        self._colours = {
            event: _colour(event) if event in shared else style.line_style(index)["color"]
            for index, found in enumerate(each)
            for event in found
        }
        worst_first = sorted(self._colours, key=lambda event: (-event.severity, event.time))
        self._numbered = sorted(worst_first[:_MOST_NUMBERED])

    def draw(self, axes: Any) -> None:
        """Draw a line at each event, and shade the times when intruders moved."""
        along_time = axes.get_xaxis_transform()
        if self._colours:
            axes.vlines(
                [event.time for event in self._colours], 0, 1, transform=along_time, zorder=1.5,
                colors=list(self._colours.values()), **_LINE,
            )  # fmt: skip
            axes.set_title(axes.get_title(), pad=11)
            self._number(axes)
        for run in self._runs.values():
            edges = np.flatnonzero(np.diff(np.r_[0, intruders_moving(run), 0]))
            if spans := [(start, end - start) for start, end in run.time[edges].reshape(-1, 2)]:
                limits = axes.get_ylim()
                axes.broken_barh(
                    spans, (0, 1), transform=along_time, color=_MOVING_COLOUR, zorder=0
                )
                axes.set_ylim(limits)

    def handles(self) -> list[Any]:
        """Return the legend's entries."""
        labels = {
            f"{number}: {style.literal(event.text)}, {duration(event.time)}": self._colours[event]
            for number, event in enumerate(self._numbered, start=1)
        }
        if others := len(self._colours) - len(self._numbered):
            labels[f"unnumbered: {others} of {len(self._colours)} events"] = style.GREY
        handles: list[Any] = [
            Line2D([], [], label=label, color=colour, **_LINE) for label, colour in labels.items()
        ]
        if any(intruders_moving(run).any() for run in self._runs.values()):
            handles.append(Patch(color=_MOVING_COLOUR, label="intruders moving"))
        return handles

    def _number(self, axes: Any) -> None:
        """Events whose numbers would overlap share a range, such as 3–5."""
        inches = 0.8 * axes.get_position().width * axes.figure.get_figwidth()
        digit = _DIGIT_WIDTH / inches * np.ptp(axes.get_xlim())
        groups: list[tuple[float, int, str]] = []  # a time, the first number, and the caption
        for number, event in enumerate(self._numbered, start=1):
            if groups and event.time - groups[-1][0] < digit * len(f"{groups[-1][2]} {number}"):
                time, first, _ = groups.pop()
                groups.append((time, first, f"{first}–{number}"))
            else:
                groups.append((event.time, number, str(number)))
        for time, _, caption in groups:
            axes.annotate(
                caption, (time, 1.0), xytext=(-2, 2), xycoords=axes.get_xaxis_transform(),
                textcoords="offset points", fontsize=6.5, color=style.INK,
            )  # fmt: skip


def _colour(event: RecordedEvent) -> str:
    return event.severity.colour if event.severity else style.GREY
