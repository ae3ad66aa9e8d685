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
    """The user's own problem or plant class failed."""

    @classmethod
    def caused_by(cls, error: Exception, owner: str) -> UserCodeError:
        """Describe `error` at the deepest line that is neither ours nor a library's."""
        paths = sysconfig.get_paths()
        ours = str(Path(__file__).parent) + "/"
        frames = [
            frame
            for frame in traceback.extract_tb(error.__traceback__)
            if not frame.filename.startswith((ours, "<"))
        ]
        theirs = [
            frame
            for frame in frames
            if not frame.filename.startswith(paths["stdlib"]) and "-packages" not in frame.filename
        ]
        what = f"{type(error).__name__}: {error}"
        if not frames:
            return cls(f"{owner}: {what}")
        frame = theirs[-1] if theirs else frames[0]
        return cls(f"{frame.filename}:{frame.lineno}: in {owner}: {what}\n    {frame.line}")
