"""The bar above the page, with the team's state and Stop.

viser's panel scrolls and folds away, and keeps its last words when the server falls silent. So the
bar is a few lines of browser code, which ask this module for news.
"""

from __future__ import annotations

import json
import math
import time
from collections.abc import Callable, Mapping, Sequence
from html import escape
from pathlib import Path
from threading import Event

from atf_ros.results.states import Condition, Severity, in_natural_order, listed
from atf_ros.views.live.markup import coloured, condition_html, unbroken
from atf_ros.views.live.server import PageServer

#: A tab that has asked for news within this long, in s, is open.
_OPEN_WITHIN = 1.0


class StatusBar:
    """With `on_stop`, it has a Stop button. It reports silence unless it is shown news often."""

    def __init__(self, server: PageServer, on_stop: Callable[[], None] | None = None) -> None:
        self._news: dict[str, object] = {
            "team": "",
            "answers": "",
            "orders": 0,
            "has_stop": on_stop is not None,
            "has_ended": False,
        }
        self._orders, self._shown_at, self._asked_at = 0, time.monotonic(), -math.inf
        self._told_of_end = Event()
        server.routes["news"] = self._tell
        if on_stop is not None:
            server.routes["stop"] = on_stop
        style, script = (
            Path(__file__).with_suffix(end).read_text("utf-8") for end in (".css", ".js")
        )
        style = json.dumps(f"<style>{style.replace('ALARM', Severity.STALE.colour)}</style>")
        server.run_in_every_tab(f'document.head.insertAdjacentHTML("beforeend", {style});{script}')

    def show_team(self, team: Condition, figures: Mapping[str, str]) -> None:
        """Show how the team is doing."""
        numbers = " &nbsp; ".join(
            unbroken(f"{escape(key)} <b>{escape(value)}</b>") for key, value in figures.items()
        )
        self._news["team"] = f"{condition_html(team)}<div>{numbers}</div>"
        self.keep_fresh()

    def keep_fresh(self) -> None:
        """Confirm that what is shown still holds."""
        self._shown_at = time.monotonic()

    def note_order(self) -> None:
        """Tell the tabs that an order has gone out."""
        self._news["orders"] = self._orders = self._orders + 1

    def show_answers(
        self, action: str, states: Mapping[str, str], silent: Sequence[str], finished: bool
    ) -> None:
        """Show each robot's answer to an order, and who has given none."""
        lines = [f"<b>{action}: {len(states)} of {len(states) + len(silent)} answered</b>"]
        for state in sorted(set(states.values())):
            names = in_natural_order(name for name in states if states[name] == state)
            lines.append(escape(f"{state}: {listed(names)}"))
        if silent and finished:
            danger = " They may still be moving." if action == "Stop" else ""
            lines.append(coloured(f"NO ANSWER: {', '.join(silent)}.{danger}", Severity.STALE))
        elif silent:
            lines.append(escape(f"waiting for {listed(silent)}"))
        self._news["answers"] = "<br>".join(lines)

    def clear_answers(self) -> None:
        """Take away answers that no longer hold."""
        self._news["answers"] = ""

    def end(self, last: Condition) -> None:
        """Give the open tabs their last words."""
        self.show_team(last, {})
        self._news.update(answers="", has_ended=True)
        if time.monotonic() - self._asked_at < _OPEN_WITHIN and self._told_of_end.wait(
            _OPEN_WITHIN
        ):
            time.sleep(0.3)  # Any other tab asks within this long.

    def _tell(self) -> str:
        self._asked_at, news = time.monotonic(), dict(self._news)
        if news["has_ended"]:
            self._told_of_end.set()
        return json.dumps({**news, "age": 1000 * (self._asked_at - self._shown_at)})
