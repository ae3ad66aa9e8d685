"""Gathers a robot's log as it comes, so that a lost connection loses only its end."""

from __future__ import annotations

from collections import deque
from contextlib import suppress
from pathlib import Path

from atf_ros.cli.supervision import WARNINGS, error_message

LOGS_FOLDER = "logs"


class RobotLog:
    """One robot's file in the run folder."""

    def __init__(self, folder: Path, name: str) -> None:
        self._path = folder / LOGS_FOLDER / f"{name}.log"
        self._path.parent.mkdir(exist_ok=True)
        self._path.touch()
        self._unfinished = ""
        self._last_output: deque[str] = deque(maxlen=80)

    def add(self, text: str) -> list[str]:
        """Keep more of the log, and return the warnings in it."""
        # A full disk is the monitor's to report.
        with suppress(OSError), self._path.open("a", encoding="utf-8") as file:
            file.write(text)
        *lines, self._unfinished = (self._unfinished + text).split("\n")
        unlogged = (line for line in lines if not line.startswith(("[INFO]", *WARNINGS)))
        self._last_output.extend(filter(str.strip, unlogged))
        return [line for line in lines if line.startswith(WARNINGS)]

    def error(self) -> str:
        """Return what the robot gave as the reason for its end."""
        return error_message(self._last_output)
