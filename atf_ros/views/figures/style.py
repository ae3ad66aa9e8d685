"""The look that every figure shares, sized for the columns of a paper."""

from __future__ import annotations

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from atf_ros.core.arrays import Array
from atf_ros.views import scene

#: The widths of a page and of one of its two columns, in inches.
PAGE, COLUMN = 7.0, 3.4
INK, GREY, RED = scene.INK, "#6b7280", scene.RED
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_DASHES = ("-", "--", "-.", ":")

#: Larger values overflow inside matplotlib, and say no more than that the run diverged.
_LARGEST_DRAWN = 1e30
_MATHEMATICS = re.compile(r"^\$.*\$$")

_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.linewidth": 0.6,
    "axes.edgecolor": "#4b5563",
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 9),
    "grid.color": "#e5e7eb",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "legend.columnspacing": 1.4,
    "legend.handletextpad": 0.5,
    "pdf.fonttype": 42,  # publishers refuse matplotlib's default, Type 3
    "svg.hashsalt": "atf_ros",
    **{f"{axis}tick.labelsize": 7.5 for axis in "xy"},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
    **{f"{axis}tick.major.size": 2.5 for axis in "xy"},
}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save inside this. It sets the user's matplotlibrc aside, which may ask for TeX."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        yield


def new_figure(width: float, height: float) -> Figure:
    """Return an empty figure, sized in inches, that needs no display."""
    figure = Figure(figsize=(width, height), layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def encode(figure: Figure, kind: str) -> bytes:
    """Return the figure as the contents of an `svg`, `png` or `pdf` file."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=150 if kind == "svg" else 300)
    return buffer.getvalue()


def literal(text: str, longest: int = 50, width: int | None = None) -> str:
    """Make the user's text draw as it is written, and never as mathematics.

    Too long a text loses its middle, since like texts tend to differ at an end. With a `width`, in
    letters, it is broken into lines.
    """
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    if len(text) > longest:
        text = f"{text[: longest // 2]}…{text[longest // 2 + 1 - longest :]}"
    text = text if width is None else textwrap.fill(text, width)
    # A legend drops a label that starts with an underscore.
    return ("\N{ZERO WIDTH SPACE}" if text.startswith("_") else "") + text.replace("$", r"\$")


def drawable(values: Array) -> Array:
    """Replace what a diverged run leaves with NaN, which is drawn as a gap."""
    return np.where(np.abs(values) < _LARGEST_DRAWN, values, np.nan)


def line_style(number: int) -> dict[str, Any]:
    """Return the colour and dashes of the given one of several lines."""
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": _DASHES[number % len(_DASHES)]}


def tidy(axes: Any) -> None:
    """Give a chart its grid, and open its frame at the top and the right."""
    axes.grid(True)
    axes.set_axisbelow(True)
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)


def legend_below(figure: Figure, handles: Sequence[Any]) -> None:
    """Put a legend under the axes, and make the figure taller by its height."""
    longest = sorted(len(_MATHEMATICS.sub("xxx", handle.get_label())) for handle in handles)
    width, height = figure.get_size_inches()
    across = len(handles)
    while across > 1 and sum(0.5 + 0.058 * letters for letters in longest[-across:]) > width:
        across -= 1
    rows = math.ceil(len(handles) / across)
    figure.set_size_inches(width, height + 0.17 * rows + 0.05)
    # Before matplotlib 3.7 the layout leaves no room for a figure's legend, but does for a label.
    figure.supxlabel("\n".join(" " * rows), fontsize=10, linespacing=1.3)
    figure.legend(handles=handles, loc="lower center", ncol=across, borderaxespad=0.1)
