"""Starts child processes, gathers their output, and leaves none behind."""

from __future__ import annotations

import os
import signal
import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from queue import SimpleQueue
from threading import Thread

#: Children get this long, in s, to end by themselves before they are killed.
GRACE = 3.0
#: These make a node's log come at once, in lines that begin with their severity.
LOG_VARIABLES = {
    "RCUTILS_CONSOLE_OUTPUT_FORMAT": "[{severity}] {name}: {message}",
    "RCUTILS_COLORIZED_OUTPUT": "0",
    "PYTHONUNBUFFERED": "1",
}


@dataclass
class Child:
    """A running process. If it is `essential`, its end is the end of the run."""

    label: str
    process: subprocess.Popen[str]
    essential: bool
    reader: Thread = field(init=False)
    last_output: list[str] = field(default_factory=list)

    def describe_exit(self) -> str:
        """Describe the exit status."""
        return describe_status(self.process.returncode)


def describe_status(status: int) -> str:
    """Say how a process ended, from its return code."""
    if status < 0:
        return f"was killed by {signal.Signals(-status).name}"
    return f"ended with status {status}"


class Children:
    """A set of child processes, whose lines of output arrive on `lines`."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        self.all: list[Child] = []
        self.lines: SimpleQueue[tuple[Child, str]] = SimpleQueue()
        self._environment = {**environment, **LOG_VARIABLES}

    def start(self, label: str, command: Sequence[str], essential: bool = True) -> Child:
        """Start a child in a process group of its own, so that Ctrl-C reaches only its parent."""
        process = subprocess.Popen(
            command,
            env=self._environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
        )
        child = Child(label, process, essential)
        child.reader = Thread(target=self._read, args=(child,), daemon=True)
        child.reader.start()
        self.all.append(child)
        return child

    def first_ended(self) -> Child | None:
        """Return an essential child that has ended, if there is one."""
        return next((c for c in self.all if c.essential and c.process.poll() is not None), None)

    def end(self) -> None:
        """Ask every child to end, and kill those that do not."""
        # SIGINT is what ROS tools expect, but a shell's background job inherits it ignored.
        for child in self.all:
            _signal(child, signal.SIGTERM if child.essential else signal.SIGINT)
        deadline = time.monotonic() + GRACE
        for child in self.all:
            with suppress(subprocess.TimeoutExpired):
                child.process.wait(max(deadline - time.monotonic(), 0.0))
        for child in self.all:
            _signal(child, signal.SIGKILL)
            child.process.wait()
            child.reader.join(0.2)

    def _read(self, child: Child) -> None:
        assert child.process.stdout is not None
        with child.process.stdout as output:
            for line in output:
                self.lines.put((child, line.rstrip("\n")))


def _signal(child: Child, number: int) -> None:
    # Once a child has been reaped, its id may be another process's.
    if child.process.poll() is None:
        with suppress(ProcessLookupError):
            os.killpg(child.process.pid, number)
