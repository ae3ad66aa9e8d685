"""Ends a call of the user's law that does not return."""

from __future__ import annotations

import ctypes
import signal
import sys
import threading
import time
import traceback
import weakref
from collections.abc import Callable
from types import FrameType

from atf_ros.exceptions import users_frame

#: A call may last this long, in s. Once one has hung, the rest of the team gets the second.
PATIENCE, PATIENCE_AFTER_A_HANG = 5.0, 1.0
HAS_HUNG = "the law has hung here"
_POLL = 0.1
#: Its default action is none, and it ends a blocking call of the main thread.
_WAKE = getattr(signal, "SIGURG", None)
_DEBUGGERS = ("bdb.py", "pydevd.py")


class Hung(BaseException):
    """Raised inside a call that has hung. The user's `except Exception` does not catch it."""


class HangWatch:
    """Watches one thread's calls. Set `call` to a new object during each, and then to None.

    Only the main thread can be woken from a blocking call. In any other the error comes when that
    call returns, so `on_hang` is told at once, from the watch's own thread.
    """

    def __init__(self) -> None:
        self.call: object | None = None
        self.reason = ""
        self.on_hang: Callable[[str], None] = lambda reason: None
        self._patience = PATIENCE
        self._thread: int | None = None
        self._seen: object | None = None
        self._polls = 0

    def follow_this_thread(self) -> None:
        """Call before the first call, from the thread that makes it."""
        if self._thread is None:
            threading.Thread(target=_watch, args=(weakref.ref(self),), daemon=True).start()
        if self._thread != (thread := threading.get_ident()):
            self._thread = thread
            if _WAKE is not None and thread == threading.main_thread().ident:
                signal.signal(_WAKE, _raise_if_hung)

    def poll(self) -> None:
        """Count polls and not seconds, so that a suspended process is not taken for a hang."""
        call, thread = self.call, self._thread
        self._polls = self._polls + 1 if call is not None and call is self._seen else 0
        self._seen = call
        if thread is None or self._polls * _POLL < self._patience:
            return
        frames = traceback.extract_stack(sys._current_frames().get(thread))
        if any(frame.filename.endswith(_DEBUGGERS) for frame in frames):
            self._polls = 0
            return
        calling = max(i for i, frame in enumerate(frames) if not i or frame.name == "_call_law")
        where = users_frame(frames[calling:])
        self.reason = f"{where.filename}:{where.lineno}: " if where else ""
        self.reason += f"{HAS_HUNG} for {self._patience:g} s"
        self._polls, self._patience = 0, PATIENCE_AFTER_A_HANG
        self.on_hang(self.reason)
        if _WAKE is not None and thread == threading.main_thread().ident:
            _HUNG[:] = [(self, call)]
            signal.pthread_kill(thread, _WAKE)
        elif self.call is call:
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(thread), ctypes.py_object(Hung)
            )


#: The main thread's call that the next signal is meant for.
_HUNG: list[tuple[HangWatch, object]] = []


def _raise_if_hung(number: int, frame: FrameType | None) -> None:
    if _HUNG and (hung := _HUNG.pop())[0].call is hung[1]:
        raise Hung


def _watch(reference: weakref.ref[HangWatch]) -> None:
    while (watch := reference()) is not None:
        watch.poll()
        del watch
        time.sleep(_POLL)
