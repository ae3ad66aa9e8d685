"""The panel beside the scene: the team's state, its errors, each robot's state, and a key."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np
import viser

from atf_ros.core.arrays import Array
from atf_ros.views.live.team_drawing import TRAIL
from atf_ros.views.scene import (
    BLUE,
    GREEN,
    GREY,
    INK,
    LIDAR,
    ORANGE,
    PURPLE,
    RED,
    UNKNOWN_OBSTACLE,
    Picture,
)

#: How well something is, as in diagnostic_msgs.
OK, WARN, ERROR, STALE = range(4)
_LEVEL_COLOURS = GREEN, "#b45309", RED, RED
_MOST_ROWS, _MOST_PLOTTED = 100, 600
_LEAST_ERROR = 1e-16


class State(NamedTuple):
    """How a robot or the team is doing, in words."""

    name: str
    level: int
    state: str
    reason: str = ""


def block(content: str) -> str:
    """Set HTML like the panel's own rows."""
    style = "padding:0 .75rem .5rem;font-size:.82rem;line-height:1.45;overflow-wrap:anywhere"
    return f'<div style="{style}">{content}</div>'


def coloured(text: str, level: int) -> str:
    """Return plain text as HTML, in the colour of a level."""
    return f'<b style="color:{_LEVEL_COLOURS[level]}">{escape(text)}</b>'


class Panel:
    """Whatever it is given is shown as text, and never as markup."""

    def __init__(self, gui: viser.GuiApi) -> None:
        self._headline = gui.add_html("")
        axes: Any = (
            {"size": 24, "space": 45, "ticks": {"show": False}, "gap": 2},
            {
                "size": 28,
                "space": 22,
                "ticks": {"show": False},
                "label": "log₁₀ error",
                "labelSize": 16,
            },
        )
        self._plot = gui.add_uplot(
            (np.zeros(0),) * 3,
            (
                {"label": "time, s"},
                {"label": "e_opt", "stroke": BLUE, "width": 2},
                {"label": "e_wz", "stroke": PURPLE, "width": 2},
            ),
            scales={"x": {"time": False}}, axes=axes, legend={"live": False}, height=160,
            padding=(8, 12, 0, 0), visible=False,
        )  # fmt: skip
        with gui.add_folder("Robots"):
            self._robots = gui.add_html("")
        with gui.add_folder("Key", order=1e9):
            self._key = gui.add_html("")
        self._keyed: set[str] = set()

    def show_states(self, team: State, figures: Mapping[str, str], robots: Sequence[State]) -> None:
        """Show how the team and each robot are doing. In a large team, the worst come first."""
        numbers = " &nbsp; ".join(
            _unbroken(f"{escape(key)} <b>{escape(value)}</b>") for key, value in figures.items()
        )
        # The height is kept, or the controls below would move as the numbers change.
        self._headline.content = block(
            f'<div id="team" style="min-height:4.4em">{_state_html(team)}<br>{numbers}</div>'
        )
        if len(robots) > 12:
            robots = sorted(robots, key=lambda robot: -robot.level)
        rows = "".join(
            f'<tr style="vertical-align:top"><td style="min-width:4.5em">{escape(robot.name)}</td>'
            f"<td>{_state_html(robot)}</td></tr>"
            for robot in robots[:_MOST_ROWS]
        )
        more = f"and {len(robots) - _MOST_ROWS} more" if len(robots) > _MOST_ROWS else ""
        self._robots.content = block(
            '<div style="max-height:20em;overflow-y:auto">'
            f'<table id="robots" style="border-spacing:0">{rows}</table>{more}</div>'
        )

    def plot(self, history: Array) -> None:
        """Plot rows of time, e_opt and e_wz."""
        if np.isnan(history[:, 2]).all():
            # A law without w and z has one curve, but the plot needs numbers for both.
            history, (*shown, hidden) = history[:, [0, 1, 1]], self._plot.series
            if hidden.get("show", True):
                self._plot.series = (*shown, {**hidden, "show": False})
        history = history[np.isfinite(history).all(axis=1)]
        rows = np.linspace(0, len(history) - 1, min(len(history), _MOST_PLOTTED)).astype(int)
        time, *errors = history[rows].T
        # With a single time, the plot would take its axes for zoomed, and keep them for good.
        if len(time) and time[-1] > time[0]:
            self._plot.data = (time, *np.log10(np.maximum(errors, _LEAST_ERROR)))
            self._plot.visible = True

    def explain(self, picture: Picture, has_trails: bool) -> None:
        """Add to the key whatever this picture is the first to show."""
        entries = [
            ("●", INK, "robot", True),
            ("━", TRAIL, "trail", has_trails),
            ("●", ORANGE, "held by the safety filter", ORANGE in picture.colours),
            ("●", GREY, "stopped", GREY in picture.colours),
            ("●", GREEN, "reference", len(picture.leads)),
            ("▼", RED, "intruder", len(picture.intruders)),
            ("◯", PURPLE, "aggregate σ", len(picture.aggregate)),
            ("●", PURPLE, "estimates of σ", len(picture.estimates)),
            ("━", BLUE, "link", len(picture.links)),
            ("━", ORANGE, "lossy", len(picture.links)),
            ("━", RED, "down", len(picture.links)),
            ("●", LIDAR, "lidar", len(picture.lidar_returns)),
            ("●", UNKNOWN_OBSTACLE, "unmapped obstacle", len(picture.unknown_obstacles)),
        ]
        self._keyed.update(caption for _, _, caption, is_shown in entries if is_shown)
        self._key.content = block(
            " &nbsp; ".join(
                _unbroken(f'<b style="color:{code}">{sign}</b> {caption}')
                for sign, code, caption, _ in entries
                if caption in self._keyed
            )
        )


def _unbroken(content: str) -> str:
    return f'<span style="white-space:nowrap">{content}</span>'


def _state_html(state: State) -> str:
    return coloured(state.state, state.level) + escape(f": {state.reason}" if state.reason else "")
