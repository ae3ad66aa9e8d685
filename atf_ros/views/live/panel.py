"""The parts of the panel that explain: a plot of the errors, and a key to the scene."""

from __future__ import annotations

from typing import Any

import numpy as np
import viser

from atf_ros.core.arrays import Array
from atf_ros.results.states import Severity
from atf_ros.views.live.markup import block, unbroken
from atf_ros.views.live.team_drawing import TETHER, TRAIL, WALKER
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

#: The order of the panel's folders, which come after everything else in it.
ROBOTS_PLACE, SIMULATION_PLACE, VALUES_PLACE, KEY_PLACE = 1e9, 2e9, 3e9, 4e9
_MOST_PLOTTED = 600
_LEAST_ERROR = 1e-16
_E_OPT = "<b>e_opt</b> is 0 when the team rests at a stationary point of its cost."
_E_WZ = " <b>e_wz</b> is 0 when every robot's estimates are exact."


class Panel:
    """The plot and the key."""

    def __init__(self, gui: viser.GuiApi) -> None:
        axes: Any = (
            {"size": 24, "space": 45, "ticks": {"show": False}, "gap": 2},
            {
                "size": 40,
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
        self._caption = gui.add_html("")
        with gui.add_folder("Key", order=KEY_PLACE):
            self._key = gui.add_html("")
        self._keyed: set[str] = set()

    def plot(self, history: Array) -> None:
        """Plot rows of time, e_opt and e_wz."""
        has_e_wz, (*others, e_wz) = not np.isnan(history[:, 2]).all(), self._plot.series
        if e_wz.get("show", True) != has_e_wz:
            self._plot.series = (*others, {**e_wz, "show": has_e_wz})
        if not has_e_wz:
            # A law without w and z has one curve, but the plot needs numbers for both.
            history = history[:, [0, 1, 1]]
        history = history[np.isfinite(history).all(axis=1)]
        rows = np.linspace(0, len(history) - 1, min(len(history), _MOST_PLOTTED)).astype(int)
        time, *errors = history[rows].T
        # With a single time, the plot would take its axes for zoomed, and keep them for good.
        if len(time) and time[-1] > time[0]:
            self._plot.data = (time, *np.log10(np.maximum(errors, _LEAST_ERROR)))
            self._plot.visible = True
            self._caption.content = block(_E_OPT + _E_WZ * has_e_wz)

    def explain(self, picture: Picture, has_trails: bool, has_trouble: bool) -> None:
        """Add to the key whatever this picture is the first to show."""
        entries = [
            ("●", INK, "robot", True),
            ("━", TRAIL, "trail", has_trails),
            ("●", ORANGE, "held by the safety filter", ORANGE in picture.colours),
            ("●", GREY, "stopped", GREY in picture.colours),
            ("◎", Severity.WARN.colour, "not running normally", has_trouble),
            ("●", GREEN, "reference", len(picture.leads)),
            ("▼", RED, "intruder", len(picture.intruders)),
            ("┄", TETHER, "tether from a robot to its intruder", len(picture.tethers)),
            ("◯", PURPLE, "aggregate σ", len(picture.aggregate)),
            ("●", PURPLE, "estimates of σ", len(picture.estimates)),
            ("━", BLUE, "link", len(picture.links)),
            ("━", ORANGE, "lossy", len(picture.links)),
            ("━", RED, "down", len(picture.links)),
            ("●", LIDAR, "lidar", len(picture.lidar_returns)),
            ("●", UNKNOWN_OBSTACLE, "unmapped obstacle", (~picture.walkers).any()),
            ("♟", WALKER, "walker", picture.walkers.any()),
        ]
        self._keyed.update(caption for _, _, caption, is_shown in entries if is_shown)
        self._key.content = block(
            " &nbsp; ".join(
                unbroken(f'<b style="color:{code}">{sign}</b> {caption}')
                for sign, code, caption, _ in entries
                if caption in self._keyed
            )
        )
