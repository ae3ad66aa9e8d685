"""atf report."""

from __future__ import annotations

import argparse
from pathlib import Path

_KINDS = {
    "png": "also write each figure as a PNG file, at 300 dpi",
    "pdf": "also write each figure as a PDF file",
    "gif": "also write an animation, and show it in the page",
}


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument(
        "folders", metavar="DIR", nargs="+", type=Path, help="a run folder; several are compared"
    )
    parser.add_argument(
        "--out", metavar="DIR", type=Path, help="where to write (default: the first run folder)"
    )
    for kind, purpose in _KINDS.items():
        parser.add_argument(f"--{kind}", action="store_true", help=purpose)


def run(arguments: argparse.Namespace) -> int:
    """Write the report, and print where it is."""
    # Imported here so that --help does not wait for matplotlib.
    from atf_ros.results.report import write_report

    kinds = [kind for kind in _KINDS if getattr(arguments, kind)]
    *others, page = write_report(arguments.folders, arguments.out, kinds)
    for path in others:
        print(f"Wrote {path}")
    print(f"The report is at {page.resolve()}")
    return 0
