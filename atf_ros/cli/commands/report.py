"""atf report."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from atf_ros.exceptions import InputError

_KINDS = {
    "png": "also write each figure as a PNG file, at 300 dpi",
    "pdf": "also write each figure as a PDF file",
    "gif": "also write an animation, and show it in the page",
}
_MOST_FRAMES = 600


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument(
        "folders",
        metavar="DIR",
        nargs="+",
        type=Path,
        help="a run folder, several to compare, or a sweep",
    )
    parser.add_argument(
        "--out", metavar="DIR", type=Path, help="where to write (default: the first run folder)"
    )
    for kind, purpose in _KINDS.items():
        parser.add_argument(f"--{kind}", action="store_true", help=purpose)
    parser.add_argument(
        "--frames",
        metavar="N",
        type=_frame_count,
        default=90,
        help="how many frames the animation has (default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Write the report, and print where it is."""
    # Imported here so that --help does not wait for matplotlib.
    from atf_ros.studies.sweep.report import write_sweep_report
    from atf_ros.studies.sweep.table import RECIPE_FILE
    from atf_ros.views.report.writing import write_report

    kinds = [kind for kind in _KINDS if getattr(arguments, kind)]
    if sweeps := [folder for folder in arguments.folders if os.path.isfile(folder / RECIPE_FILE)]:  # noqa: PTH113
        if len(arguments.folders) > 1 or arguments.gif:
            raise InputError(f"{sweeps[0]} is a sweep, which is reported alone and has no --gif")
        *others, page = write_sweep_report(sweeps[0], arguments.out, arguments.png)
    else:
        *others, page = write_report(arguments.folders, arguments.out, kinds, arguments.frames)
    for path in others:
        print(f"Wrote {path}")
    print(f"The report is at {page.resolve()}")
    return 0


def _frame_count(text: str) -> int:
    if not (text.isdecimal() and 2 <= int(text) <= _MOST_FRAMES):
        raise argparse.ArgumentTypeError(f"give a whole number from 2 to {_MOST_FRAMES}")
    return int(text)
