"""Turns the signals that end a process into a flag, so that it can stop in good order."""

from __future__ import annotations

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, current_thread, main_thread


@contextmanager
def stop_requests() -> Iterator[Event]:
    """Yield an event that Ctrl-C, SIGTERM or a closed terminal sets."""
    requested = Event()
    numbers = [signal.SIGINT, signal.SIGTERM]
    # Under nohup, the user wants the process to outlive the terminal.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    former = [signal.signal(number, lambda *_: requested.set()) for number in numbers]
    try:
        yield requested
    finally:
        for number, handler in zip(numbers, former, strict=True):
            signal.signal(number, handler)


@contextmanager
def ctrl_c_deferred() -> Iterator[None]:
    """Raise Ctrl-C only when the block ends. An import would swallow it, or fail in its own way."""
    if current_thread() is not main_thread():
        yield
        return
    pressed = Event()
    former = signal.signal(signal.SIGINT, lambda *_: pressed.set())
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, former)
    if pressed.is_set():
        signal.raise_signal(signal.SIGINT)
