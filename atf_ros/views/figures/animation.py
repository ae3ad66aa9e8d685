"""Animates runs as a GIF: the team on its map, beside the errors."""

from __future__ import annotations

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from PIL import Image

from atf_ros.core.arrays import Array
from atf_ros.exceptions import InputError
from atf_ros.results.recording import Recording
from atf_ros.views.figures import curves, style
from atf_ros.views.figures.curves import Runs
from atf_ros.views.figures.ground import frames_of
from atf_ros.views.figures.marks import TimeMarks
from atf_ros.views.figures.team import TeamDrawing, map_handles
from atf_ros.views.report.wording import duration

_MOST_RUNS = 3
_DOTS_PER_INCH = 120
_WIDEST_SPREAD = 1  # Pillow's MAXCOVERAGE, whose name has moved between versions
_FRAME_TIME, _FIRST_FRAME_TIME, _LAST_FRAME_TIME = 70, 700, 2000  # ms
#: This share of the frames follows the robots' travel and the rest the clock, so that a brief
#: dash is not lost in a long run.
_TRAVEL_SHARE = 0.7


def require_animatable(runs: Runs) -> None:
    """Refuse runs of which there can be no animation."""
    if len(runs) > _MOST_RUNS:
        raise InputError(f"--gif shows at most {_MOST_RUNS} runs side by side")
    for run in runs.values():
        if not run.has_map:
            why = "its plants' states are not positions" if len(run.time) else "its trace is empty"
            raise InputError(f"--gif has nothing to show of {run.folder}: {why}")


def animate(runs: Runs, frames: int) -> bytes:
    """Return the contents of a GIF file. Call it inside `house_style`."""
    pictures = list(_pictures(runs, frame_times(list(runs.values()), frames)))
    # With one palette and no dithering, still pixels stay the same and cost nothing to store.
    palette = _palette([pictures[i] for i in (0, len(pictures) // 2, -1)])
    first, *rest = (picture.quantize(palette=palette, dither=0) for picture in pictures)  # type: ignore[arg-type]
    times = [_FIRST_FRAME_TIME, *[_FRAME_TIME] * (len(rest) - 1), _LAST_FRAME_TIME]
    buffer = io.BytesIO()
    first.save(
        buffer, "GIF", save_all=True, append_images=rest, duration=times, loop=0, optimize=True
    )
    return buffer.getvalue()


def frame_times(runs: list[Recording], frames: int) -> Array:
    """Return the instants to show, from the start to the end, closest where robots move most."""
    times = np.unique(np.concatenate([run.time for run in runs]))
    travel = np.zeros(len(times))
    for run in runs:
        steps = np.linalg.norm(np.diff(style.drawable(run.positions), axis=0), axis=2)
        so_far = np.append(0.0, np.nansum(steps, axis=1).cumsum())
        if run.status != "diverged" and so_far[-1] > 0:
            travel += np.interp(times, run.time, so_far / so_far[-1])
    clock = (times - times[0]) / (np.ptp(times) or 1.0)
    progress = _TRAVEL_SHARE * travel / len(runs) + (1.0 - _TRAVEL_SHARE) * clock
    return np.interp(np.linspace(0.0, progress[-1], frames), progress, times)


def _palette(pictures: list[Image.Image]) -> Image.Image:
    """Choose the commonest colours, which are the terrain's bands, and a spread of the rest."""
    sample: Any = Image.fromarray(np.vstack([np.asarray(picture) for picture in pictures]))
    counted = sorted(sample.getcolors(sample.width * sample.height), reverse=True)
    commonest = np.array([colour for _, colour in counted[:32]])
    palette = sample.quantize(96, method=_WIDEST_SPREAD)
    spread = np.reshape(palette.getpalette()[: 3 * 96], (-1, 3))
    # Pillow matches colours only roughly, so a near duplicate would turn the white paper grey.
    distinct = np.abs(spread[:, None] - commonest).max(axis=2).min(axis=1) > 8
    twins = np.triu(np.abs(commonest[:, None] - commonest).max(axis=2) <= 4, 1).any(axis=0)
    # Repeated to fill the table, which old versions of Pillow would complete with greys.
    palette.putpalette(np.resize(np.vstack((commonest[~twins], spread[distinct])), 768).tolist())
    return palette


def _pictures(runs: Runs, times: Array) -> Iterator[Image.Image]:
    map_frames = frames_of(list(runs.values()))
    tallest = max(frame.height / frame.width for frame in map_frames.values())
    map_width = 3.1 if len(runs) == 1 else 2.4
    figure = style.new_figure((map_width + 0.55) * len(runs) + 3.35, map_width * tallest + 0.65)
    figure.set_dpi(_DOTS_PER_INCH)
    *map_axes, chart = figure.subplots(
        1, len(runs) + 1, gridspec_kw={"width_ratios": [map_width] * len(runs) + [2.3]}
    )
    teams = []
    for axes, (label, run) in zip(map_axes, runs.items(), strict=True):
        map_frames[run].draw(axes, run, times[-1])
        axes.set_title(style.literal(label, width=34))
        teams.append(TeamDrawing(axes, run, map_frames[run]))
        teams[-1].place_names(times[-1])
    # Each frame has its scale beside the last map that shows it.
    for frame, axes in dict(zip(map_frames.values(), map_axes, strict=True)).items():
        frame.add_scale(axes)
    lines = _error_chart(chart, runs)
    whole_lines = [(line.get_xdata(), line.get_ydata()) for line in lines]
    marks = TimeMarks(runs)
    marks.draw(chart)
    handles = map_handles(list(runs.values())) + (curves.run_handles(runs) or lines)
    style.legend_below(figure, handles + marks.handles())
    clock = chart.title
    clock.set_text(duration(times[-1]))
    moving = [*(artist for team in teams for artist in team.artists), *lines]
    for artist in moving:
        artist.set_animated(True)
    clock.set_alpha(0.0)
    canvas: Any = figure.canvas
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    clock.set_alpha(1.0)
    for time in times:
        for team in teams:
            team.show(time)
        for line, (when, values) in zip(lines, whole_lines, strict=True):
            line.set_data(when[when <= time], values[when <= time])
        clock.set_text(f"t = {duration(time)}")
        canvas.restore_region(background)
        for artist in (*moving, clock):
            figure.draw_artist(artist)
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _error_chart(axes: Any, runs: Runs) -> list[Any]:
    """Draw the errors, and return their lines."""
    curves.plot_error(axes, runs, "e_opt", label=curves.E_OPT)
    axes.set_ylabel(curves.E_OPT if len(runs) > 1 else "error")
    if len(runs) == 1 and all(run.team_size > 1 and run.has_trackers for run in runs.values()):
        curves.plot_error(axes, runs, "e_wz", label=curves.E_WZ, color=style.COLOURS[1])
    return list(axes.lines)
