"""Each robot's state. Every tab has its own list, and its own chosen robot."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import Any

import viser

from atf_ros.results.states import Condition, in_natural_order
from atf_ros.views.live.markup import block, condition_html
from atf_ros.views.live.panel import ROBOTS_PLACE
from atf_ros.views.live.requests import Request, SwitchRobot

#: A team of up to this size fits in the list, and keeps its order.
_FEW = 12
_MOST_ROWS = 100


class RobotLists:
    """With `ask`, a tab can stop and restart its chosen robot."""

    def __init__(
        self, server: viser.ViserServer, names: Sequence[str], on_choice: Callable[[], None],
        ask: Callable[[Request], None] | None = None,
    ) -> None:  # fmt: skip
        self._names, self._on_choice, self._ask = names, on_choice, ask
        self._in_order = in_natural_order(names) if len(names) > _FEW else list(names)
        self._conditions: Mapping[str, Condition] = {}
        self._tabs: dict[int, tuple[Any, Any]] = {}  # each one's choice and list
        server.on_client_connect(self._open)
        server.on_client_disconnect(self._close)

    @property
    def chosen(self) -> set[str]:
        """The robots that are chosen in any tab."""
        return {choice.value for choice, _ in list(self._tabs.values())}

    def show(self, conditions: Mapping[str, Condition]) -> None:
        """Show how each robot is doing."""
        self._conditions = conditions
        for choice, table in list(self._tabs.values()):
            table.content = self._html(choice.value)

    async def _open(self, tab: viser.ClientHandle) -> None:
        ask, switch = self._ask, None
        with tab.gui.add_folder("Robots", order=ROBOTS_PLACE):
            needs_choice = ask is not None or len(self._names) > _FEW
            choice = tab.gui.add_dropdown("Robot", self._in_order, visible=needs_choice)
            if ask is not None:
                switch = tab.gui.add_button_group("", ["Stop robot", "Restart robot"])
            self._tabs[tab.client_id] = choice, tab.gui.add_html(self._html(choice.value))

        async def on_choice(_: Any) -> None:
            self.show(self._conditions)
            self._on_choice()

        async def on_switch(_: Any) -> None:
            assert ask is not None and switch is not None
            ask(SwitchRobot(self._names.index(choice.value), switch.value == "Restart robot"))

        choice.on_update(on_choice)
        if switch is not None:
            switch.on_click(on_switch)
        self._on_choice()

    async def _close(self, tab: viser.ClientHandle) -> None:
        self._tabs.pop(tab.client_id, None)

    def _html(self, chosen: str) -> str:
        conditions = self._conditions
        names = [name for name in self._in_order if name in conditions]
        if len(names) > _FEW:
            names.sort(key=lambda name: (name != chosen, -conditions[name].severity))
        rows = "".join(
            f'<tr style="vertical-align:top"><td style="min-width:4.5em">{escape(name)}</td>'
            f"<td>{condition_html(conditions[name])}</td></tr>"
            for name in names[:_MOST_ROWS]
        )
        more = f"and {len(names) - _MOST_ROWS} more" if len(names) > _MOST_ROWS else ""
        return block(f'<table id="robots" style="border-spacing:0">{rows}</table>{more}', True)
