"""A sweep's report: medians with bands over the seeds, and a table for a paper."""

from __future__ import annotations

import csv
import io
import re
import warnings
from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from atf_ros.studies.sweep.reading import Combination, RecordedSweep, read_sweep
from atf_ros.studies.sweep.table import escape_formula
from atf_ros.views.figures import style
from atf_ros.views.figures.curves import E_OPT, log_axis
from atf_ros.views.report.writing import Picture, page_templates, save

_BAND = 10, 90  # percentiles
_FLOOR = 1e-16
#: One figure has a line for at most this many combinations, and the report so many figures.
_MOST_LINES, _MOST_FIGURES = 7, 12
_PANELS = {"e_opt": E_OPT, "distance": "distance to the optimum"}
_CAPTION = (
    f"The median over the seeds, with a band from the {_BAND[0]}th to the {_BAND[1]}th percentile. "
    "A run that has ended keeps its last value."
)
_MEASURES = {
    "runs": "Runs",
    "failures": "Failures",
    "time_median": "Time to tolerance [s]",
    "time_least": "Least [s]",
    "time_most": "Most [s]",
    "messages_median": "Messages",
    "failed_as": "Failed as",
}
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}


def write_sweep_report(folder: Path, out: Path | None, with_png: bool) -> list[Path]:
    """Write the figures, the table and the page. Return the files, with the page last."""
    sweep = read_sweep(folder)
    files, pictures = {}, []
    drawn = [each for each in sweep.combinations if each.curves][: _MOST_LINES * _MOST_FIGURES]
    with style.house_style():
        for number, first in enumerate(range(0, len(drawn), _MOST_LINES), start=1):
            figure = curves_figure(sweep, drawn[first : first + _MOST_LINES])
            name = "curves" if number == 1 else f"curves-{number}"
            svg = style.encode(figure, "svg")
            pictures.append(Picture(name, "image/svg+xml", svg, _CAPTION, True))
            for kind in ("pdf", "png")[: 1 + with_png]:
                files[f"{name}.{kind}"] = style.encode(figure, kind)
    rows = [_row(each) for each in sweep.combinations]
    titles = [*sweep.keys, *_MEASURES.values()]
    files["table.csv"] = _as_csv([[*sweep.keys, *_MEASURES], *rows]).encode()
    files["table.tex"] = _as_latex(titles, rows, len(sweep.keys)).encode()
    page = page_templates().get_template("sweep.html.j2")
    text = page.render(sweep=sweep, titles=titles, rows=rows, pictures=pictures, drawn=len(drawn))
    files["report.html"] = text.encode("utf-8", errors="replace")
    return [save((out or folder) / name, contents) for name, contents in files.items()]


def curves_figure(sweep: RecordedSweep, combinations: Sequence[Combination]) -> Figure:
    """Draw each error against time. Call it inside `house_style`."""
    shown = [
        name
        for name in _PANELS
        if name == "e_opt"
        or any(np.isfinite(each.curves[name][:, 0]).any() for each in combinations)
    ]
    figure = style.new_figure(style.PAGE, 2.5)
    end = max(each.end for each in combinations) or 1.0
    for axes, name in zip(figure.subplots(1, len(shown), squeeze=False)[0], shown, strict=True):
        values = np.concatenate(
            [_plot_band(axes, sweep, each, name, index) for index, each in enumerate(combinations)]
        )
        if len(values := values[np.isfinite(values)]):
            log_axis(axes, values.min(), values.max())
        axes.set(xlabel="time [s]", ylabel=_PANELS[name], xlim=(0.0, end))
        style.tidy(axes)
    if sweep.keys:
        handles = [
            Line2D([], [], label=style.literal(_label(sweep, each), 110), **style.line_style(index))
            for index, each in enumerate(combinations)
        ]
        style.legend_below(figure, handles)
    return figure


def _plot_band(axes: Any, sweep: RecordedSweep, runs: Combination, name: str, index: int) -> Any:
    count = int(np.searchsorted(sweep.time, runs.end)) + 1
    values = np.maximum(style.drawable(runs.curves[name][:, :count]), _FLOOR)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # of times at which no run has a value
        low, median, high = np.nanpercentile(values, (_BAND[0], 50, _BAND[1]), axis=0)
    look = style.line_style(index)
    axes.fill_between(sweep.time[:count], low, high, color=look["color"], alpha=0.18, linewidth=0)
    axes.plot(sweep.time[:count], median, **look)
    return np.append(low, high)


def _label(sweep: RecordedSweep, runs: Combination) -> str:
    parts = []
    for place, (key, value) in enumerate(zip(sweep.keys, runs.values, strict=True)):
        every = {each.values[place] for each in sweep.combinations}
        if key != "law.type":
            parts.append(f"{key} = {value}")
        else:
            is_distinct = len({PurePath(each).name for each in every}) == len(every)
            parts.append((PurePath(value).name if is_distinct else value).strip("\"'"))
    return ", ".join(parts)


def _row(runs: Combination) -> list[str]:
    count, failed = runs.statuses.total(), runs.statuses.copy()
    del failed["converged"]
    times = (
        [f"{value:.2f}" for value in np.percentile(runs.times, (50, 0, 100))]
        if runs.times
        else [""] * 3
    )
    messages = f"{np.median(runs.messages):.0f}" if runs.messages else ""
    causes = ", ".join(f"{number} {status}" for status, number in failed.most_common())
    return [*runs.values, str(count), str(failed.total()), *times, messages, causes]


def _as_csv(rows: list[list[str]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(escape_formula, row) for row in rows)
    return text.getvalue()


def _as_latex(titles: list[str], rows: list[list[str]], keys: int) -> str:
    def line(cells: list[str]) -> str:
        return " & ".join(_latex_text(cell) or "--" for cell in cells) + r" \\"

    columns = "l" * keys + "r" * (len(_MEASURES) - 1) + "l"
    body = [line(titles), r"\hline", *map(line, rows)]
    return "\n".join(
        [rf"\begin{{tabular}}{{{columns}}}", r"\hline", *body, r"\hline", "\\end{tabular}\n"]
    )


def _latex_text(text: str) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return re.sub(
        r"[\\~^<>|\[\]*&%$#_{}]", lambda found: _LATEX.get(found[0], f"\\{found[0]}"), text
    )
