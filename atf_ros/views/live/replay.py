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
from atf_ros.results.recorded_events import recorded_events
from atf_ros.results.recording import Recording
from atf_ros.views.live.ground_drawing import draw_ground
from atf_ros.views.live.panel import ERROR, OK, WARN, Panel, State, block
from atf_ros.views.live.server import PageServer
from atf_ros.views.live.team_drawing import TeamDrawing
from atf_ros.views.live.viewpoint import PageFrame, aim_camera
from atf_ros.views.scene import ON_A_RING, Scene, recorded_instant

_FRAME_PERIOD = 0.05
_SPEEDS = {f"{speed:g}×": speed for speed in (0.25, 1, 2, 5, 20, 100)}
_TRAIL_POINTS, _MOST_EVENTS = 6000, 50
_MOST_ENTRIES = 4
_LEVELS = {"converged": OK, "diverged": ERROR, "faulted": ERROR}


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
        self._add_controls(server.gui)
        self._panel = Panel(server.gui)
        _add_remarks(server.gui, run)
        self._draw(0.0)

    def play(self, stop: Event) -> None:
        """Serve until `stop` is set. Time passes only while a tab is open."""
        drawn, before = 0.0, time.monotonic()
        try:
            while not stop.wait(_FRAME_PERIOD):
                elapsed, before = time.monotonic() - before, time.monotonic()
                if self._playing and self.server.get_clients():
                    self.server.get_event_loop().call_soon_threadsafe(self._advance, elapsed)
                if drawn != self._time:
                    self._draw(drawn := self._time)
        finally:
            self.server.stop()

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

    def _draw(self, seconds: float) -> None:
        run, row = self._run, self._run.row_at(seconds)
        instant = recorded_instant(run, seconds)
        picture = self._scene.picture(instant)
        with self.server.atomic():
            self._team.draw(picture, self._trails(row, instant.x) if run.has_map else [])
        team = State("", OK, "running")
        if seconds >= self._end:
            team = State("", _LEVELS.get(run.status, WARN), run.status)
        errors = ["e_opt", "e_wz"] if run.has_trackers else ["e_opt"]
        figures = {
            "time": f"{seconds:.1f} s",
            **{key: f"{run.columns[key][row]:.2e}" for key in errors},
            "cost": f"{run.columns['cost'][row]:.7g}",
            "active": f"{run.columns['active'][row]:.0f} of {run.team_size}",
        }
        robots = [
            State(name, *((OK, "running") if active else (WARN, "stopped")), self._state(name, row))
            for name, active in zip(run.names, instant.active, strict=True)
        ]
        self._panel.show_states(team, figures, robots)
        self._panel.plot(self._errors[: max(row + 1, 2)])
        self._panel.explain(picture, run.has_map)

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
    lines = [f"{event.time:.1f} s: {event.text}" for event in recorded_events(run)[:_MOST_EVENTS]]
    lines += map(str, (run.summary or {}).get("notes", ()))
    if len(run.names) < run.team_size:
        lines.append(f"The folder traces {len(run.names)} of the {run.team_size} robots.")
    if not run.has_map:
        lines.append(ON_A_RING)
    if lines:
        with gui.add_folder("Events and notes"):
            gui.add_html(block("<br>".join(map(escape, lines))))
