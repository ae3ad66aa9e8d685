"""Turns run folders into a page, figures and an animation."""

from __future__ import annotations

import base64
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from atf_ros.exceptions import AtfError
from atf_ros.results.reading import read_run
from atf_ros.results.recorded_events import recorded_events
from atf_ros.results.recording import Recording
from atf_ros.results.states import Severity
from atf_ros.views.figures import style
from atf_ros.views.figures.animation import animate, require_animatable
from atf_ros.views.figures.catalogue import plates
from atf_ros.views.report import wording
from atf_ros.views.report.comparison import differences, labels, settings

_ANIMATION_CAPTION = "The run replayed. Its clock slows while the robots move fast."
_MOST_TABLE_ROWS, _MOST_TABLE_COLUMNS = 40, 10


class Picture(NamedTuple):
    """An image that the page holds inside itself."""

    name: str
    media_type: str
    contents: bytes
    caption: str
    wide: bool

    @property
    def address(self) -> str:
        """The image as a data URL."""
        return f"data:{self.media_type};base64,{base64.b64encode(self.contents).decode()}"


def page_templates() -> Environment:
    """Return the templates, which escape all text."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=wording.number,
        duration=wording.duration,
        headline=wording.headline,
        law=wording.law,
        remarks=wording.remarks,
    )
    environment.globals.update(severities=list(Severity), most_rows=_MOST_TABLE_ROWS)
    return environment


def render_page(runs: Mapping[str, Recording], pictures: Sequence[Picture]) -> str:
    """Return the HTML of one run's report, or of the comparison of several, given by label."""
    environment = page_templates()
    if len(runs) > 1:
        return environment.get_template("comparison.html.j2").render(
            runs=runs, pictures=pictures, differences=differences(list(runs.values()))
        )
    (run,) = runs.values()
    return environment.get_template("run.html.j2").render(
        run=run,
        pictures=pictures,
        events=recorded_events(run),
        robots=_robots(run),
        settings=settings(run),
        components=_components(run),
    )


def _robots(run: Recording) -> list[dict[str, Any]]:
    if not len(run.time) or run.has_long_states:
        return []
    return [
        {
            "name": name,
            "start": _vector(run.components(name, "x")[0]),
            "end": _vector(run.components(name, "x")[-1]),
            "reference": _vector(run.components(name, "u")[-1]),
            "intruder": None if run.intruders is None else _vector(run.intruders[-1, robot]),
            "active": run.active[-1, robot],
        }
        for robot, name in enumerate(run.names[:_MOST_TABLE_ROWS])
    ]


def _components(run: Recording) -> dict[str, list[str]]:
    """Return long final states, and the aggregate, as columns with a row for each component."""
    if not (len(run.time) and run.has_long_states):
        return {}
    columns = {name: run.components(name, "x")[-1] for name in run.names[:_MOST_TABLE_COLUMNS]}
    if run.aggregate_size:
        columns["aggregate σ"] = run.final_aggregate
    rows = max(map(len, columns.values()))
    return {
        name: [_vector([value]) for value in values] + [""] * (rows - len(values))
        for name, values in columns.items()
    }


def _vector(values: Any) -> str:
    return ", ".join(
        f"{round(value, 3) + 0.0:.3f}".replace("-", "−")
        if abs(value) < 1e9
        else wording.number(value)
        for value in values
    )


def write_report(
    folders: Sequence[Path], out: Path | None, kinds: Sequence[str], frames: int
) -> list[Path]:
    """Report on one run or compare several, and return the files written, with the page last.

    `kinds` asks for `png`, `pdf` or `gif` files as well, the last with so many `frames`. All go
    to `out`, or else to the first folder.
    """
    recordings = [read_run(folder) for folder in folders]
    runs = dict(zip(labels(recordings), recordings, strict=True))
    if len(runs) == 1:
        runs = {recordings[0].name: recordings[0]}
    out = folders[0] if out is None else out
    page, prefix = ("report.html", "") if len(runs) == 1 else ("comparison.html", "comparison-")
    files, pictures = {}, []
    with style.house_style():
        if "gif" in kinds:
            require_animatable(runs)
            gif = files[f"{prefix}animation.gif"] = animate(runs, frames)
            pictures.append(Picture("animation", "image/gif", gif, _ANIMATION_CAPTION, True))
        for name, figure, caption in plates(runs):
            wide = figure.get_figwidth() > style.COLUMN
            svg = style.encode(figure, "svg")
            pictures.append(Picture(name, "image/svg+xml", svg, caption, wide))
            for kind in ("png", "pdf"):
                if kind in kinds:
                    files[f"{prefix}{name}.{kind}"] = style.encode(figure, kind)
    files[page] = render_page(runs, pictures).encode("utf-8", errors="replace")
    return [save(out / name, contents) for name, contents in files.items()]


def save(path: Path, contents: bytes) -> Path:
    """Write a file whole, or leave the one that was there."""
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(contents)
        partial.replace(path)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise AtfError(
            f"cannot write {path}: {error.strerror}. Give another folder with --out."
        ) from error
    return path
