"""The live status of a team, on standard error."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from typing import Any

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

_STYLES = ("green", "yellow", "bold red", "red")  # by diagnostic level
_MOST_ROWS = 16
#: Where there is no terminal to redraw, a line is printed this often, in s.
_PLAIN_PERIOD = 5.0


class Display:
    """Shows the monitor's progress lines, with the nodes' warnings scrolling above."""

    def __init__(self) -> None:
        self._console = Console(stderr=True, highlight=False)
        self._live = Live(console=self._console, auto_refresh=False, transient=True)
        self._printed_at = -math.inf

    def __enter__(self) -> Display:
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def say(self, text: str, style: str = "") -> None:
        """Print a line that stays. Names and messages are text, and never markup."""
        self._console.print(Text(text, style), soft_wrap=True)

    def show(self, progress: Mapping[str, Any]) -> None:
        """Show the team's newest state."""
        team = progress["team"]
        figures = [f"{key} {value}" for key, value in team["values"].items()]
        headline = Text("   ".join([team["state"], *figures]), _STYLES[team["level"]])
        if self._console.is_terminal:
            self._live.update(Group(headline, _table(progress["robots"])), refresh=True)
        elif figures and time.monotonic() - self._printed_at >= _PLAIN_PERIOD:
            self._printed_at = time.monotonic()
            self._console.print(headline, soft_wrap=True)


def _table(robots: list[list[Any]]) -> Table:
    table = Table(box=None, header_style="dim")
    table.add_column("robot", no_wrap=True)
    table.add_column("x (m)", justify="right", no_wrap=True)
    table.add_column("y (m)", justify="right", no_wrap=True)
    table.add_column("state")
    if len(robots) > _MOST_ROWS:
        table.caption = f"and {len(robots) - _MOST_ROWS} more"
        robots = sorted(robots, key=lambda row: -row[1])[:_MOST_ROWS]
    for name, level, state, reason, x, y in robots:
        words = Text(f"{state}: {reason}" if reason else state, _STYLES[level])
        table.add_row(Text(name), f"{x:.3f}", f"{y:.3f}", words)
    return table
