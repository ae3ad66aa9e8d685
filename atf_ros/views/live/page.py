"""The page of a running team."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from queue import SimpleQueue
from threading import Event, Thread

import numpy as np

from atf_ros.results.states import Condition
from atf_ros.views.live.controls import ValueEditor, add_simulation_controls
from atf_ros.views.live.dragging import Dragging
from atf_ros.views.live.ground_drawing import draw_ground
from atf_ros.views.live.markup import block
from atf_ros.views.live.panel import Panel
from atf_ros.views.live.requests import Request, Stop
from atf_ros.views.live.robot_list import RobotLists
from atf_ros.views.live.server import PageServer
from atf_ros.views.live.status_bar import StatusBar
from atf_ros.views.live.team_drawing import TeamDrawing
from atf_ros.views.live.viewpoint import PageFrame, aim_camera
from atf_ros.views.scene import ON_A_RING, Instant, Scene
from atf_ros.views.trails import Trails

#: A team of up to this size is drawn at every instant, and a larger one less often.
_ROBOTS_AN_INSTANT = 20
#: A `throttled` page draws this many times less often again.
_THROTTLING = 3
_PLOT_PERIOD, _PLOTTED_INSTANTS = 0.5, 1200
_HINT = "<b>Drag a red pin</b> to move that intruder, and the team follows."


class LivePage:
    """Draws in a thread of its own, and only the newest instant, so that its caller never waits.

    What the user asks for arrives on `requests`. Only a simulated swarm has a `loss`, and with it
    the controls of a simulation, and `values` to change.
    """

    def __init__(
        self, scene: Scene, title: str, port: int, loss: float | None,
        on_failure: Callable[[Exception], None], values: Mapping[str, str] | None = None,
    ) -> None:  # fmt: skip
        self.requests: SimpleQueue[Request] = SimpleQueue()
        self.server = server = PageServer(port, title)
        self._scene, self._trails, self._on_failure = scene, Trails(scene), on_failure
        frame = PageFrame(scene.ground)
        aim_camera(server, frame)
        draw_ground(server.scene, frame, with_grid=scene.has_positions)
        self._team = TeamDrawing(server.scene, scene, frame)
        self._dragging = Dragging(frame, self.requests.put)
        self._team.intruders.handle.on_drag(self._dragging.on_drag)
        self.bar = StatusBar(server, lambda: self.requests.put(Stop()))
        self._hint = server.gui.add_html(block(_HINT), visible=False)
        self._panel = Panel(server.gui)
        if not scene.has_positions:
            server.gui.add_html(block(ON_A_RING))
        if loss is not None:
            add_simulation_controls(server.gui, loss, self.requests.put)
        self.editor = ValueEditor(server, values, self.requests.put) if values else None
        self._history: deque[tuple[float, float, float]] = deque(maxlen=_PLOTTED_INSTANTS)
        self._instant: Instant | None = None
        self._plotted_at = -math.inf
        #: Whether the processor is overloaded, and should be left to the robots.
        self.throttled = False
        self._wake, self._closing, self._is_outdated = Event(), False, True
        switch = None if loss is None else self.requests.put
        self._robots = RobotLists(server, scene.names, self._redraw, switch)
        self._thread = Thread(target=self._keep_drawing, daemon=True)
        self._thread.start()

    def show(self, instant: Instant) -> None:
        """Take the newest instant, whose arrays must not change afterwards."""
        self._instant = instant
        self._wake.set()

    def plot(self, seconds: float, e_opt: float, e_wz: float) -> None:
        """Add a point to the plot of the errors."""
        self._history.append((seconds, e_opt, e_wz))

    def show_states(
        self, team: Condition, figures: Mapping[str, str], robots: Mapping[str, Condition]
    ) -> None:
        """Show how the team and each robot are doing."""
        self.bar.show_team(team, figures)
        self._robots.show(robots)
        if self._team.mark(robots):
            self._redraw()

    def close(self, last: Condition) -> None:
        """Tell the open tabs why nothing more will come, and stop serving."""
        self._closing = True
        self._wake.set()
        self._thread.join(0.5)
        self.bar.end(last)
        self.server.stop()

    def _redraw(self) -> None:
        """Draw without waiting for an instant: after a verdict, none may come."""
        self._is_outdated = True
        self._wake.set()

    def _keep_drawing(self) -> None:
        stride, count = math.ceil(len(self._scene.names) / _ROBOTS_AN_INSTANT), 0
        while self._wake.wait() and not self._closing:
            self._wake.clear()
            if (instant := self._instant) is None:
                continue
            is_outdated, self._is_outdated, count = self._is_outdated, False, count + 1
            try:
                # Trails are kept even unwatched, since a tab may open at any time.
                self._trails.extend(instant.x, instant.active)
                is_due = count % (stride * (_THROTTLING if self.throttled else 1)) == 0
                if is_outdated or (is_due and self.server.get_clients()):
                    self._draw(instant, is_outdated)
            except Exception as error:
                self._on_failure(error)

    def _draw(self, instant: Instant, with_panel: bool) -> None:
        targets = self._dragging.shown(self._scene.intruders(instant.targets))
        picture = self._scene.picture(replace(instant, targets=targets))
        paths = self._trails.paths(picture.positions, 0.0)
        trails = [p if seen else p[:-1] for p, seen in zip(paths, picture.seen, strict=True)]
        with self.server.atomic():
            self._team.draw(picture, trails, self._robots.chosen)
        if with_panel or time.monotonic() - self._plotted_at >= _PLOT_PERIOD:
            self._plotted_at = time.monotonic()
            self._panel.plot(np.reshape(self._history.copy(), (-1, 3)))
            self._panel.explain(picture, self._scene.has_positions, bool(self._team.troubled))
            self._hint.visible = bool(len(picture.intruders))
