"""Errors whose message is written for the user, and is shown without a traceback."""

from __future__ import annotations

import sysconfig
import traceback
from pathlib import Path

OUT_OF_MEMORY = "out of memory: use fewer robots, or a graph with fewer links"


class AtfError(Exception):
    """Base of every error that atf_ros raises on purpose."""

    exit_status = 1


class InputError(AtfError):
    """A scenario, an argument or a file is wrong."""

    exit_status = 2


class MiddlewareError(AtfError):
    """DDS has refused a node. It prints the reason itself, and gives Python none."""

    WORDS = "the middleware could not make a node, for the reason that it gives above"


class UserCodeError(InputError):
    """The user's own problem, plant or law failed."""

    @classmethod
    def caused_by(cls, error: Exception, owner: str) -> UserCodeError:
        """Describe `error` at the deepest line that is neither ours nor a library's."""
        what = f"{type(error).__name__}: {error}"
        if (frame := users_frame(traceback.extract_tb(error.__traceback__))) is None:
            return cls(f"{owner}: {what}")
        return cls(f"{frame.filename}:{frame.lineno}: in {owner}: {what}\n    {frame.line}")


def users_frame(stack: list[traceback.FrameSummary]) -> traceback.FrameSummary | None:
    """Return the deepest frame that is neither ours nor a library's, or else a library's first."""
    ours, standard = str(Path(__file__).parent) + "/", sysconfig.get_paths()["stdlib"]
    frames = [frame for frame in stack if not frame.filename.startswith((ours, "<"))]
    theirs = [
        frame
        for frame in frames
        if not frame.filename.startswith(standard) and "-packages" not in frame.filename
    ]
    return theirs[-1] if theirs else next(iter(frames), None)
