"""Fills in the report's page."""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from atf_ros.results import verdict
from atf_ros.results.comparison import differences, settings
from atf_ros.results.happenings import happenings
from atf_ros.results.recording import Recording

_MOST_TABLE_ROWS = 40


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


def render_page(runs: Mapping[str, Recording], pictures: Sequence[Picture]) -> str:
    """Return the HTML of one run's report, or of the comparison of several, given by label."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=verdict.number,
        duration=verdict.duration,
        headline=verdict.headline,
        remarks=verdict.remarks,
    )
    if len(runs) > 1:
        return environment.get_template("comparison.html.j2").render(
            runs=runs, pictures=pictures, differences=differences(list(runs.values()))
        )
    (run,) = runs.values()
    return environment.get_template("run.html.j2").render(
        run=run,
        pictures=pictures,
        happenings=happenings(run),
        robots=_robots(run),
        settings=settings(run),
        most_rows=_MOST_TABLE_ROWS,
    )


def _robots(run: Recording) -> list[dict[str, Any]]:
    if not len(run.time):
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


def _vector(values: Any) -> str:
    return ", ".join(
        f"{value:.3f}".replace("-", "−") if abs(value) < 1e6 else verdict.number(value)
        for value in values
    )
