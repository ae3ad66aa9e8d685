"""Finds the files that a user's classes need beside their own."""

from __future__ import annotations

import os
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from atf_ros.scenario.keys.user_classes import MODULE_PREFIX


@contextmanager
def reads_noted() -> Iterator[set[Path]]:
    """Yield a set that gains each file that the code of a `file.py:Class` opens in the block."""
    opened, is_on = set[Path](), True

    def note(event: str, details: tuple[Any, ...]) -> None:
        if is_on and event == "open" and not isinstance(details[0], int):
            callers = (frame.f_globals for frame, _ in traceback.walk_stack(sys._getframe()))
            if any(str(each.get("__name__")).startswith(MODULE_PREFIX) for each in callers):
                opened.add(Path(os.path.abspath(os.fsdecode(details[0]))))  # noqa: PTH100

    sys.addaudithook(note)
    try:
        yield opened
    finally:
        is_on = False  # A hook cannot be removed.


def needed_by(classes: Iterable[Path], opened: Iterable[Path]) -> set[Path]:
    """Return the classes' files, the modules beside them that were imported, and their data.

    Data counts only under a class's folder or the working directory, and never if it is hidden.
    """
    files = set(classes)
    folders = {file.parent for file in files}
    for name, module in list(sys.modules.items()):
        file, parts = getattr(module, "__dict__", {}).get("__file__"), name.split(".")
        if isinstance(file, str) and parts[0] != "atf_ros":
            for stem in (folder.joinpath(*parts) for folder in folders):
                files |= {Path(file)} & {stem.with_suffix(".py"), stem / "__init__.py"}
    for path in opened:
        for folder in *folders, Path.cwd():
            if path.is_relative_to(folder) and _is_data(path.relative_to(folder)):
                files.add(path)
    return {file for file in files if file.is_file()}


def _is_data(path: Path) -> bool:
    return not any(
        part.startswith(".") or part.endswith("-packages") or part in ("__pycache__", "atf_ros")
        for part in path.parts
    )
