"""Turns run folders into a page, figures and an animation."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from atf_ros.exceptions import AtfError
from atf_ros.results.comparison import labels
from atf_ros.results.figures import style
from atf_ros.results.figures.animation import animate, require_animatable
from atf_ros.results.figures.catalogue import plates
from atf_ros.results.page import Picture, render_page
from atf_ros.results.reading import read_run

_ANIMATION_CAPTION = "The run replayed. Its clock slows while the robots move fast."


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
    return [_save(out / name, contents) for name, contents in files.items()]


def _save(path: Path, contents: bytes) -> Path:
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
