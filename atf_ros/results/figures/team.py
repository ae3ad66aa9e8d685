"""Draws a team on a map, at any instant of its run."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from atf_ros.core.arrays import Array
from atf_ros.results.figures import style
from atf_ros.results.figures.ground import OBSTACLE, Ground
from atf_ros.results.happenings import links_in_use
from atf_ros.results.recording import Recording

_MOST_NAMED, _MOST_LINKS = 12, 120
_STOPPED = "#9ca3af"
_PATH: dict[str, Any] = {"color": style.INK, "linewidth": 0.65, "alpha": 0.45}
_LINK: dict[str, Any] = {"color": "#0b63c4", "linewidth": 0.7, "linestyle": (0, (4, 2))}
_TETHER: dict[str, Any] = {"color": style.RED, "linewidth": 0.7, "linestyle": (0, (1, 1.5))}
_INTRUDER: dict[str, Any] = {"color": style.RED, "marker": "X", "mec": "w", "mew": 0.5}


def _directions(angles: Array) -> Array:
    return np.stack((np.cos(angles), np.sin(angles)), axis=-1)


_CIRCLE = _directions(np.linspace(0.0, 2.0 * np.pi, 24, endpoint=False))
_SIDES = _directions(np.radians([0, 180, 90, 270, 45, 135, 315, 225]))
_NAME_GAP = np.array([0.008, 0.022])  # shares of the frame's width
# The arrowhead that shows a heading, in polar coordinates of the body.
_DART_ANGLES, _DART_LENGTHS = np.radians([0, 135, 180, 225]), np.c_[[0.72, 0.62, 0.15, 0.62]]


class TeamDrawing:
    """The robots, their paths, links and intruders. `show` moves its `artists` to an instant."""

    def __init__(self, axes: Any, run: Recording, ground: Ground) -> None:
        assert run.radii is not None
        self._run, self._ground = run, ground
        few = len(run.names) <= _MOST_NAMED
        self._turns = run.turns & few
        # To scale, unless that would be too small to see.
        self._radii = np.maximum(run.radii, (0.019 if few else 0.009) * ground.width)
        # Far outside the frame, a line's exact end cannot be seen but can overflow the renderer.
        far = ground.corners + np.array([[-1e3], [1e3]]) * ground.width
        self._positions = np.clip(style.drawable(run.positions), *far)
        self._headings = np.unwrap(np.nan_to_num(style.drawable(run.of_robots("heading"))), axis=0)
        thin = {} if few else {"linewidth": 0.35, "alpha": 0.25}
        self._links = axes.add_collection(LineCollection([], **{**_LINK, **thin}, zorder=2))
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
            self._links, self._tracks, self._paths, self._tethers, self._starts, self._intruders,
            self._bodies, self._noses, *self._names, self._remark,
        ]  # fmt: skip
        for artist in self.artists:
            artist.set_in_layout(False)

    def place_names(self, time: float) -> None:
        """Put each name on the side of its robot that is clearest at `time`."""
        if not self._names:
            return
        run, width, here = self._run, self._ground.width, self._at(self._positions, time)
        marks, lines = here, here[run.links]
        if run.intruders is not None:
            intruders = self._at(run.intruders, time)
            marks = np.vstack((here, intruders))
            lines = np.vstack((lines, np.stack((here, intruders), axis=1)))
        on_lines = np.linspace(lines[:, 0], lines[:, 1], 40).reshape(-1, 2)
        for robot, text in enumerate(self._names):
            spots = here[robot] + _SIDES * (self._radii[robot] + 0.035 * width)
            room = _clearance(spots, np.delete(marks, robot, axis=0), 0.07 * width)
            room += 0.5 * _clearance(spots, on_lines, 0.025 * width)
            best = np.argmax(room * self._ground.holds(spots + 0.02 * width * _SIDES))
            marks = np.vstack((marks, spots[best]))
            across = _SIDES[best, 0]
            text.set_ha("left" if across > 0.1 else "right" if across < -0.1 else "center")
            self._sides[robot] = _SIDES[best] * (self._radii[robot] + _NAME_GAP * width)

    def show(self, time: float) -> None:
        """Move everything to where it was at `time`, in s, with the paths that led there."""
        run, row = self._run, self._row(time)
        here, active = self._at(self._positions, time), run.active[row]
        self._paths.set_data(*_trails(self._positions[: row + 1], here))
        self._starts.set_data(*self._positions[0].T)
        links = np.unique(np.sort(links_in_use(run, time, active), axis=1), axis=0)
        self._links.set_segments(here[links] if _has_links_drawn(run) else [])
        if run.intruders is not None:
            intruders = self._at(run.intruders, time)
            self._intruders.set_data(*intruders.T)
            self._tracks.set_data(*_trails(run.intruders[: row + 1], intruders))
            self._tethers.set_segments(np.stack((here, intruders), axis=1)[active])
        seen = self._ground.holds(here)
        self._bodies.set_verts((here[:, None] + self._radii[:, None, None] * _CIRCLE)[seen])
        self._bodies.set_facecolor([style.INK if on else _STOPPED for on in active[seen]])
        darts = _DART_LENGTHS * _directions(self._at(self._headings, time)[:, None] + _DART_ANGLES)
        self._noses.set_verts(
            (here[:, None] + self._radii[:, None, None] * darts)[seen & self._turns]
        )
        for robot, text in enumerate(self._names):
            text.set(position=np.nan_to_num(here[robot]) + self._sides[robot], visible=seen[robot])
        remarks = []
        if len(run.names) < run.team_size:
            remarks.append(f"{len(run.names)} of {run.team_size:,} robots")
        if not seen.all():
            remarks.append(f"{(~seen).sum()} beyond the frame")
        self._remark.set_text(", ".join(remarks))

    def _row(self, time: float) -> int:
        return max(int(np.searchsorted(self._run.time, time, side="right")) - 1, 0)

    def _at(self, values: Array, time: float) -> Array:
        row, times = self._row(time), self._run.time
        if row + 1 == len(times) or time <= times[row]:
            return values[row]
        share = (time - times[row]) / (times[row + 1] - times[row])
        return values[row] + share * (values[row + 1] - values[row])


def map_handles(runs: list[Recording]) -> list[Any]:
    """Return a legend entry for each kind of thing on these runs' maps."""
    robot: dict[str, Any] = {"marker": "o", "ls": "", "mec": "w", "ms": 7}
    entries = [
        (True, Line2D([], [], color=style.INK, label="robot", **robot)),
        (
            any(not run.active.all() for run in runs),
            Line2D([], [], color=_STOPPED, label="stopped", **robot),
        ),
        (True, Line2D([], [], label="path", **_PATH)),
        (any(map(_has_links_drawn, runs)), Line2D([], [], label="link", **_LINK)),
        (
            any(run.intruders is not None for run in runs),
            Line2D([], [], label="its intruder", ms=7, **{**_INTRUDER, **_TETHER}),
        ),
        (any(len(run.workspace.obstacles) for run in runs), Patch(label="obstacle", **OBSTACLE)),
    ]
    return [handle for wanted, handle in entries if wanted]


def _clearance(spots: Array, others: Array, enough: float) -> Array:
    distances = np.nan_to_num(np.linalg.norm(spots[:, None] - others, axis=2), nan=enough)
    return distances.min(axis=1, initial=enough)


def _has_links_drawn(run: Recording) -> bool:
    return 0 < len(run.links) <= _MOST_LINKS and len(run.names) == run.team_size


def _trails(past: Array, now: Array) -> Array:
    """Join (rows, n, 2) and (n, 2) into the x and y of one line, with a gap after each trail."""
    points = np.concatenate((past, now[None], np.full((1, *now.shape), np.nan)))
    return points.transpose(1, 0, 2).reshape(-1, 2).T
