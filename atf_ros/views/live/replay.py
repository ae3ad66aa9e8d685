"""The page of a recorded run, with a time slider."""

from __future__ import annotations

import math
import time
from html import escape
from threading import Event
from typing import Any

import numpy as np
import viser

from atf_ros.core.arrays import Array
from atf_ros.exceptions import InputError
from atf_ros.results.recorded_events import conditions_at, recorded_events
from atf_ros.results.recording import Recording
from atf_ros.views.live.ground_drawing import draw_ground
from atf_ros.views.live.markup import block, coloured
from atf_ros.views.live.panel import SIMULATION_PLACE, Panel
from atf_ros.views.live.robot_list import RobotLists
from atf_ros.views.live.server import PageServer
from atf_ros.views.live.status_bar import StatusBar
from atf_ros.views.live.team_drawing import TeamDrawing
from atf_ros.views.live.viewpoint import PageFrame, aim_camera
from atf_ros.views.scene import ON_A_RING, Scene, recorded_instant

_FRAME_PERIOD = 0.05
_SPEEDS = {f"{speed:g}×": speed for speed in (0.25, 1, 2, 5, 20, 100)}
_TRAIL_POINTS = 6000
_MOST_ENTRIES = 4
#: A slider that has been left alone for this long, in s, has been let go.
_LET_GO_AFTER = 0.3


class ReplayPage:
    """Plays a run from its folder alone. All tabs share one slider."""

    def __init__(self, run: Recording, port: int) -> None:
        if not len(run.time):
            raise InputError(f"{run.folder} has nothing to replay: its trace has no rows")
        self._run, self._scene = run, Scene.of_recording(run)
        self._errors = np.column_stack([run.columns[key] for key in ("time", "e_opt", "e_wz")])
        self.server = server = PageServer(port, run.name)
        frame = PageFrame(self._scene.ground)
        aim_camera(server, frame)
        draw_ground(server.scene, frame, with_grid=run.has_map)
        self._team = TeamDrawing(server.scene, self._scene, frame)
        self._time, self._end, self._playing = 0.0, float(run.time[-1]), True
        self._sought_at, self._is_outdated = math.inf, False
        self._add_controls(server.gui)
        self._bar, self._panel = StatusBar(server), Panel(server.gui)
        self._robots = RobotLists(server, run.names, self._redraw)
        _add_remarks(server.gui, run)
        self._draw(0.0)

    def play(self, stop: Event) -> None:
        """Serve until `stop` is set. Time passes only while a tab is open."""
        drawn, before = 0.0, time.monotonic()
        try:
            while not stop.wait(_FRAME_PERIOD):
                elapsed, before = time.monotonic() - before, time.monotonic()
                self._bar.keep_fresh()
                if self.server.get_clients():
                    self.server.get_event_loop().call_soon_threadsafe(self._advance, elapsed)
                if drawn != self._time or self._is_outdated:
                    self._is_outdated = False
                    self._draw(drawn := self._time)
        finally:
            self.server.stop()

    def _redraw(self) -> None:
        self._is_outdated = True

    def _add_controls(self, gui: viser.GuiApi) -> None:
        self._step = step = 10.0 ** math.floor(math.log10(max(self._end, 0.1) / 100))
        last = round(max(math.ceil(self._end / step - 1e-9), 1) * step, 9)
        self._slider: Any = gui.add_slider("Time, s", 0.0, last, step, 0.0)
        self._button = gui.add_button("Pause", icon=viser.Icon.PLAYER_PAUSE)
        self._speed = gui.add_dropdown("Speed", list(_SPEEDS), initial_value="1×")

        # These and `_advance` all run on the server's event loop, so none overtakes another.
        @self._slider.on_update
        async def seek(event: Any) -> None:
            if event.client is not None and math.isfinite(self._slider.value):
                self._set_playing(False)
                self._time = min(max(self._slider.value, 0.0), self._end)
                self._sought_at = time.monotonic()

        @self._button.on_click
        async def toggle(_: Any) -> None:
            self._time = 0.0 if self._time >= self._end else self._time
            self._set_playing(not self._playing)

    def _set_playing(self, playing: bool) -> None:
        self._playing, self._button.label = playing, "Pause" if playing else "Play"
        self._button.icon = viser.Icon.PLAYER_PAUSE if playing else viser.Icon.PLAYER_PLAY

    def _advance(self, elapsed: float) -> None:
        if self._playing:
            self._time = min(self._time + elapsed * _SPEEDS[self._speed.value], self._end)
            self._slider.value = round(round(self._time / self._step) * self._step, 9)
            if self._time >= self._end:
                self._set_playing(False)
        elif time.monotonic() - self._sought_at > _LET_GO_AFTER:
            # Values that were on their way to the tab have overwritten its click. viser sends
            # only a value that changes, so this one is changed and put back.
            self._sought_at, sought = math.inf, self._slider.value
            with self.server.atomic():
                self._slider.value, self._slider.value = sought + self._step, sought

    def _draw(self, seconds: float) -> None:
        run, row = self._run, self._run.row_at(seconds)
        instant = recorded_instant(run, seconds)
        picture = self._scene.picture(instant)
        team, robots = conditions_at(run, seconds)
        self._team.mark(robots)
        trails = self._trails(row, instant.x) if run.has_map else []
        with self.server.atomic():
            self._team.draw(picture, trails, self._robots.chosen)
        errors = ["e_opt", "e_wz"] if run.has_trackers else ["e_opt"]
        figures = {
            "time": f"{seconds:.1f} s",
            **{key: f"{run.columns[key][row]:.2e}" for key in errors},
            "cost": f"{run.columns['cost'][row]:.7g}",
            "active": f"{run.columns['active'][row]:.0f} of {run.team_size}",
        }
        if not run.columns["active"][row]:
            figures = {key: figures[key] for key in ("time", "active")}
        self._bar.show_team(team, figures)
        self._robots.show(
            {
                name: each._replace(reason=each.reason or self._state(name, row))
                for name, each in robots.items()
            }
        )
        self._panel.plot(self._errors[: max(row + 1, 2)])
        self._panel.explain(picture, run.has_map, bool(self._team.troubled))

    def _state(self, name: str, row: int) -> str:
        """Write out a state that the scene cannot show."""
        if self._run.has_map:
            return ""
        x = self._run.components(name, "x")[row]
        numbers = [f"{value:.3g}" for value in x[:_MOST_ENTRIES]] + ["…"] * (len(x) > _MOST_ENTRIES)
        return f"x = {', '.join(numbers)}"

    def _trails(self, row: int, positions: Array) -> list[Array]:
        run = self._run
        stride = math.ceil((row + 1) * len(run.names) / _TRAIL_POINTS)
        paths = np.concatenate((run.positions[: row + 1 : stride], positions[None]))
        ground = self._scene.ground
        return [ground.drape(path[ground.drawable(path)]) for path in paths.swapaxes(0, 1)]


def _add_remarks(gui: viser.GuiApi, run: Recording) -> None:
    lines = run.notes
    if len(run.names) < run.team_size:
        lines.append(f"The folder traces {len(run.names)} of the {run.team_size} robots.")
    if not run.has_map:
        lines.append(ON_A_RING)
    events = "<br>".join(
        f"{event.time:.1f} s: "
        + (coloured(event.text, event.severity) if event.severity else escape(event.text))
        + escape(f": {event.reason}" if event.reason else "")
        for event in recorded_events(run)
    )
    if lines:
        gui.add_html(block(f'<div id="notes">{"<br>".join(map(escape, lines))}</div>'))
    if events:
        with gui.add_folder("Events", order=SIMULATION_PLACE):
            gui.add_html(block(f'<div id="events">{events}</div>', scrolls=True))
