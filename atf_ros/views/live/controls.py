"""The page's buttons. Their callbacks are coroutines, which viser runs in order."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import Any

import viser

from atf_ros.views.live.panel import ERROR, OK, WARN, block, coloured
from atf_ros.views.live.requests import Release, Request, SetLoss, SetValue, Stop, SwitchRobot

# viser's buttons come in one size. This one also stays in view as the panel scrolls.
_LARGE_STOP = """<style>
button:has(.icon-tabler-hand-stop) { height: 3.4rem !important; font-size: 1.5rem !important; }
.icon-tabler-hand-stop { margin-left: -.5rem; }
div:has(> button .icon-tabler-hand-stop) { position: sticky; top: .3rem; z-index: 5; }
</style>"""
_MOST_LISTED = 12


class StopButton:
    """Halts the team, and shows who answered."""

    def __init__(self, gui: viser.GuiApi, ask: Callable[[Request], None]) -> None:
        gui.add_html(_LARGE_STOP)
        self._button = gui.add_button("Stop", color=(200, 30, 50), icon=viser.Icon.HAND_STOP)
        self._answers = gui.add_html("")

        @self._button.on_click
        async def stop(_: Any) -> None:
            ask(Stop())

    def show_answers(
        self, action: str, states: Mapping[str, str], silent: Sequence[str], finished: bool
    ) -> None:
        """Show each robot's answer to an order, and who has given none."""
        level = OK if not silent else ERROR if finished else WARN
        count = f"{action}: {len(states)} of {len(states) + len(silent)} answered"
        lines = [coloured(count, level)]
        for state in sorted(set(states.values())):
            names = sorted(name for name in states if states[name] == state)
            lines.append(escape(f"{state}: {_listed(names)}"))
        if silent and finished:
            danger = " They may still be moving." if action == "Stop" else ""
            lines.append(coloured(f"NO ANSWER: {', '.join(silent)}.{danger}", ERROR))
        elif silent:
            lines.append(escape(f"waiting for {_listed(silent)}"))
        self._answers.content = block(f'<div id="answers">{"<br>".join(lines)}</div>')

    def disable(self) -> None:
        """Show that nothing is behind the button any more."""
        self._button.disabled = True


def add_simulation_controls(
    gui: viser.GuiApi, names: Sequence[str], loss: float, ask: Callable[[Request], None]
) -> None:
    """Add what only a simulated swarm has."""
    with gui.add_folder("Simulation"):
        release = gui.add_button("Release the team", icon=viser.Icon.PLAYER_PLAY)
        percent = gui.add_slider("Message loss, %", 0, 100, 1, round(100 * loss))
        chosen = gui.add_dropdown("Robot", list(names))
        switch = gui.add_button_group("", ["Stop robot", "Restart robot"])

    @release.on_click
    async def on_release(_: Any) -> None:
        ask(Release())

    @percent.on_update
    async def on_loss(_: Any) -> None:
        if 0 <= percent.value <= 100:
            ask(SetLoss(percent.value / 100))

    @switch.on_click
    async def on_switch(_: Any) -> None:
        ask(SwitchRobot(names.index(chosen.value), switch.value == "Restart robot"))


class ValueEditor:
    """Changes the keys of a simulated swarm's scenario that can change while it runs."""

    def __init__(
        self, gui: viser.GuiApi, values: Mapping[str, str], ask: Callable[[Request], None]
    ) -> None:
        self._values = values
        with gui.add_folder("Values"):
            self._key = gui.add_dropdown("Key", list(values))
            self._text: Any = gui.add_text("Value", values[self._key.value])
            apply = gui.add_button("Set the value")
            self._answer = gui.add_html("")

        @self._key.on_update
        async def on_key(_: Any) -> None:
            self._text.value = self._values.get(self._key.value, "")

        @apply.on_click
        async def on_apply(_: Any) -> None:
            ask(SetValue(self._key.value, self._text.value))

    def show_values(self, values: Mapping[str, str]) -> None:
        """Take the values in force."""
        former, self._values, key = self._values, values, self._key.value
        if values.get(key, former.get(key)) != former.get(key):
            self._text.value = values[key]

    def show_answer(self, text: str, is_refusal: bool) -> None:
        """Say what became of the last change."""
        self._answer.content = block(
            f'<div id="change">{coloured(text, ERROR if is_refusal else OK)}</div>'
        )


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more
