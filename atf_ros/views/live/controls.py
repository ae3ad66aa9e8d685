"""The controls of a simulated swarm. Their callbacks are coroutines, which viser runs in order."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from html import escape
from typing import Any

import viser

from atf_ros.results.states import Severity
from atf_ros.views.live.markup import block, coloured
from atf_ros.views.live.panel import SIMULATION_PLACE, VALUES_PLACE
from atf_ros.views.live.requests import Release, Request, SetLoss, SetValue


def add_simulation_controls(gui: viser.GuiApi, loss: float, ask: Callable[[Request], None]) -> None:
    """Add the controls that act on the whole swarm."""
    with gui.add_folder("Simulation", order=SIMULATION_PLACE):
        release = gui.add_button("Release the team", icon=viser.Icon.PLAYER_PLAY)
        percent = gui.add_slider("Message loss, %", 0, 100, 1, round(100 * loss))

    @release.on_click
    async def on_release(_: Any) -> None:
        ask(Release())

    @percent.on_update
    async def on_loss(_: Any) -> None:
        if 0 <= percent.value <= 100:
            ask(SetLoss(percent.value / 100))


class ValueEditor:
    """Changes the keys of the scenario that can change while it runs. Each tab has its own form."""

    def __init__(
        self, server: viser.ViserServer, values: Mapping[str, str], ask: Callable[[Request], None]
    ) -> None:
        self._values, self._ask = values, ask
        self._forms: dict[int, tuple[Any, Any, Any]] = {}  # each tab's key, text and answer
        server.on_client_connect(self._open)
        server.on_client_disconnect(self._close)

    def show_values(self, values: Mapping[str, str]) -> None:
        """Take the values in force."""
        former, self._values = self._values, values
        for key, text, _ in list(self._forms.values()):
            if values.get(key.value, former.get(key.value)) != former.get(key.value):
                text.value = values[key.value]

    def show_answer(self, text: str, is_refusal: bool) -> None:
        """Say what became of the last change."""
        words = coloured(text, Severity.ERROR) if is_refusal else escape(text)
        for _, _, answer in list(self._forms.values()):
            answer.content = block(f'<div id="change">{words}</div>')

    async def _open(self, tab: viser.ClientHandle) -> None:
        with tab.gui.add_folder("Values", order=VALUES_PLACE):
            key = tab.gui.add_dropdown("Key", list(self._values))
            text: Any = tab.gui.add_text("Value", self._values[key.value])
            apply = tab.gui.add_button("Set the value")
            self._forms[tab.client_id] = key, text, tab.gui.add_html("")

        @key.on_update
        async def on_key(_: Any) -> None:
            text.value = self._values.get(key.value, "")

        @apply.on_click
        async def on_apply(_: Any) -> None:
            self._ask(SetValue(key.value, text.value))

    async def _close(self, tab: viser.ClientHandle) -> None:
        self._forms.pop(tab.client_id, None)
