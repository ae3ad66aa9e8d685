"""Draws a team on a map, at any instant of its run."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from atf_ros.core.arrays import Array, as_points
from atf_ros.results.recording import Recording
from atf_ros.scenario.keys.room import unknown_obstacles_in
from atf_ros.views.figures import style
from atf_ros.views.figures.ground import OBSTACLE, UNKNOWN_OBSTACLE, MapFrame
from atf_ros.views.scene import BLUE, CIRCLE, DART, GREY, HEALTHY, Picture, Scene, recorded_instant

_MOST_NAMED, _MOST_LINKS = 12, 120
_PATH: dict[str, Any] = {"color": style.INK, "linewidth": 0.65, "alpha": 0.45}
_LINK: dict[str, Any] = {"color": BLUE, "linewidth": 0.6, "alpha": 0.75}
_TETHER: dict[str, Any] = {"color": style.RED, "linewidth": 0.7, "linestyle": (0, (1, 1.5))}
_PLUMB_LINE: dict[str, Any] = {
    "color": GREY, "linewidth": 0.5, "marker": "o", "ms": 2, "markevery": slice(1, None, 3),
}  # fmt: skip
_INTRUDER: dict[str, Any] = {"color": style.RED, "marker": "X", "mec": "w", "mew": 0.5}
_SIDES = as_points(np.exp(1j * np.radians([0, 180, 90, 270, 45, 135, 315, 225])))
_NAME_GAP = np.array([0.008, 0.022])  # shares of the frame's width


class TeamDrawing:
    """The robots, their paths, links and intruders. `show` moves its `artists` to an instant."""

    def __init__(self, axes: Any, run: Recording, frame: MapFrame) -> None:
        self._run, self._frame = run, frame
        few = len(run.names) <= _MOST_NAMED
        unit = (0.019 if few else 0.009) * frame.grounds[run].span
        self._scene = Scene.of_recording(run, frame.grounds[run], unit)
        self._scene.turns = run.turns & few
        self._radii = self._scene.radii
        # Far outside the frame, a line's exact end cannot be seen but can overflow the renderer.
        far = frame.corners + np.array([[-1e3], [1e3]]) * frame.width
        self._positions = np.clip(frame.project(style.drawable(run.positions)), *far)
        thin = {} if few else {"linewidth": 0.35, "alpha": 0.25}
        self._links = axes.add_collection(LineCollection([], **{**_LINK, **thin}, zorder=2))
        (self._plumb_lines,) = axes.plot([], [], **{**_PLUMB_LINE, **thin}, zorder=1)
        (self._tracks,) = axes.plot([], [], color=style.RED, lw=0.8, alpha=0.35, zorder=2)
        (self._paths,) = axes.plot([], [], **{**_PATH, **thin}, zorder=3)
        self._tethers = axes.add_collection(LineCollection([], **{**_TETHER, **thin}, zorder=3))
        (self._starts,) = axes.plot([], [], "o", ms=2.5 * few, color=style.INK, mfc="w", mew=0.6)
        (self._intruders,) = axes.plot([], [], **_INTRUDER, ls="", ms=7 if few else 4, zorder=4)
        self._bodies = axes.add_collection(PolyCollection([], ec="w", lw=0.6 * few, zorder=5))
        self._noses = axes.add_collection(PolyCollection([], fc="w", lw=0, zorder=6))
        halo = [withStroke(linewidth=1.6, foreground="w", alpha=0.85)]
        look = {"fontsize": 7, "color": style.INK, "path_effects": halo, "zorder": 7}
        self._names = [
            axes.text(0, 0, style.literal(name, 16), va="center", clip_on=True, **look)
            for name in (run.names if few else ())
        ]
        self._remark = axes.text(0.02, 0.02, "", transform=axes.transAxes, **look)
        self._sides = np.zeros((len(run.names), 2))
        self.artists = [
            self._plumb_lines, self._links, self._tracks, self._paths, self._tethers, self._starts,
            self._intruders, self._bodies, self._noses, *self._names, self._remark,
        ]  # fmt: skip
        for artist in self.artists:
            artist.set_in_layout(False)

    def place_names(self, time: float) -> None:
        """Put each name on the side of its robot that is clearest at `time`."""
        if not self._names:
            return
        picture = self._on_paper(self._scene.picture(recorded_instant(self._run, time)))
        width, here = self._frame.width, picture.positions
        marks = np.vstack((here, picture.intruders))
        lines = np.vstack((picture.links, picture.tethers))
        on_lines = np.linspace(lines[:, 0], lines[:, 1], 40).reshape(-1, 2)
        for robot, text in enumerate(self._names):
            spots = here[robot] + _SIDES * (self._radii[robot] + 0.035 * width)
            room = _clearance(spots, np.delete(marks, robot, axis=0), 0.07 * width)
            room += 0.5 * _clearance(spots, on_lines, 0.025 * width)
            best = np.argmax(room * self._frame.holds(spots + 0.02 * width * _SIDES))
            marks = np.vstack((marks, spots[best]))
            across = _SIDES[best, 0]
            text.set_ha("left" if across > 0.1 else "right" if across < -0.1 else "center")
            self._sides[robot] = _SIDES[best] * (self._radii[robot] + _NAME_GAP * width)

    def show(self, time: float) -> None:
        """Move everything to where it was at `time`, in s, with the paths that led there."""
        run, now = self._run, recorded_instant(self._run, time)
        picture, past = self._scene.picture(now), slice(run.row_at(time) + 1)
        project = self._frame.project
        if run.dimensions == 3:
            aloft = np.vstack((picture.positions[picture.seen], picture.intruders))
            self._plumb_lines.set_data(*_trails(project(aloft)[None], project(aloft[:, :2])))
        picture = self._on_paper(picture)
        here, radii = picture.positions, self._radii[:, None]
        self._paths.set_data(*_trails(self._positions[past], run.at(time, self._positions)))
        self._starts.set_data(*self._positions[0].T)
        in_use = picture.links[picture.link_grades == HEALTHY]
        self._links.set_segments(in_use if _has_links_drawn(run) else [])
        self._intruders.set_data(*picture.intruders.T)
        self._tethers.set_segments(picture.tethers)
        if (tracks := run.intruder_positions) is not None and now.targets is not None:
            self._tracks.set_data(*_trails(project(tracks[past]), project(now.targets)))
        seen = picture.seen & self._frame.holds(here)
        self._bodies.set_verts((here[:, None] + radii[..., None] * CIRCLE)[seen])
        self._bodies.set_facecolor(np.array(picture.colours)[seen].tolist())
        darts = (radii * np.exp(1j * picture.headings)[:, None] * DART)[..., None].view(float)
        self._noses.set_verts((here[:, None] + darts)[seen & picture.facing])
        for robot, text in enumerate(self._names):
            text.set(position=here[robot] + self._sides[robot], visible=seen[robot])
        remarks = []
        if len(run.names) < run.team_size:
            remarks.append(f"{len(run.names)} of {run.team_size:,} robots")
        if not seen.all():
            remarks.append(f"{(~seen).sum()} beyond the frame")
        self._remark.set_text(", ".join(remarks))

    def _on_paper(self, picture: Picture) -> Picture:
        drawn = "positions", "links", "tethers", "intruders"
        projected: dict[str, Any] = {
            key: self._frame.project(getattr(picture, key)) for key in drawn
        }
        return picture._replace(**projected)


def map_handles(runs: list[Recording]) -> list[Any]:
    """Return a legend entry for each kind of thing on these runs' maps."""
    robot: dict[str, Any] = {"marker": "o", "ls": "", "mec": "w", "ms": 7}
    entries = [
        (True, Line2D([], [], color=style.INK, label=runs[0].noun, **robot)),
        (
            any(not run.active.all() for run in runs),
            Line2D([], [], color=GREY, label="stopped", **robot),
        ),
        (True, Line2D([], [], label="path", **_PATH)),
        (any(map(_has_links_drawn, runs)), Line2D([], [], label="link", **_LINK)),
        (
            any(run.intruder_positions is not None for run in runs),
            Line2D([], [], label="its intruder", ms=7, **{**_INTRUDER, **_TETHER}),
        ),
        (any(len(run.workspace.obstacles) for run in runs), Patch(label="obstacle", **OBSTACLE)),
        (
            any(unknown_obstacles_in(run.scenario) for run in runs),
            Patch(label="unmapped", **UNKNOWN_OBSTACLE),
        ),
    ]
    return [handle for wanted, handle in entries if wanted]


def _clearance(spots: Array, others: Array, enough: float) -> Array:
    distances = np.nan_to_num(np.linalg.norm(spots[:, None] - others, axis=2), nan=enough)
    return distances.min(axis=1, initial=enough)


def _has_links_drawn(run: Recording) -> bool:
    most = max(len(run.links_at(time)) for time in run.time[[0, -1]])
    return 0 < most <= _MOST_LINKS and len(run.names) == run.team_size


def _trails(past: Array, now: Array) -> Array:
    """Join (rows, n, 2) and (n, 2) into the x and y of one line, with a gap after each trail."""
    points = np.concatenate((past, now[None], np.full((1, *now.shape), np.nan)))
    return points.transpose(1, 0, 2).reshape(-1, 2).T
