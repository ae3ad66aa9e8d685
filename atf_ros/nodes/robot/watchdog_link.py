"""The controller's side of its watchdog, which keeps one running."""

from __future__ import annotations

import math
import os
import socket
import subprocess
import sys
import time
from contextlib import suppress

from atf_ros.nodes.robot.parts import Watchdog
from atf_ros.robots.settings import SAFETY
from atf_ros.robots.supervisor import Cause, Standstill

#: A watchdog is replaced after this long a silence, in s, or this long if it is starting up.
_HUNG, _SLOW_START = 3.0, 30.0
_RESTART_PERIOD = 1.0
#: Unlike the monotonic clock, this one also counts the time that a laptop is asleep.
_CLOCK = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)


def steady_time() -> float:
    """Return the time, in s, on a clock that never pauses."""
    return time.clock_gettime(_CLOCK)


class WatchdogProcess(Watchdog):
    """A child in a session of its own, which no signal from the terminal reaches."""

    def __init__(self, robot: str) -> None:
        self._robot = robot
        self._beaten_at = self._replace_at = self._started_at = math.inf
        self._failure = ""
        self._start()

    def steady_time(self) -> float:
        return steady_time()

    def beat(self, moving: bool, listeners: int, kind: str, topic: str) -> None:
        now = time.monotonic()
        pause, self._beaten_at = now - self._beaten_at, now
        if pause > SAFETY.watchdog_timeout:
            self._replace_at += pause  # It was given nothing to answer.
        with suppress(OSError):
            self._line.send(f"{moving:d} {listeners} {kind or 'none'} {topic}\n".encode())
        with suppress(OSError):
            if answers := self._line.recv(4096):
                self._ready, self._answered_at = answers.endswith(b"1"), now
                self._replace_at, self._failure = now + _HUNG, ""
        if self._process.poll() is not None or now > self._replace_at:
            self._ready = False
            self._process.kill()
            self._failure = f"ended with status {self._process.wait()}, and is being replaced"
            if now - self._started_at > _RESTART_PERIOD:
                self._line.close()
                self._start()

    def standstill(self) -> Standstill | None:
        if time.monotonic() - self._answered_at > SAFETY.watchdog_timeout or self._failure:
            return Standstill(Cause.NO_WATCHDOG, self._failure or "has yet to answer")
        return None if self._ready else Standstill(Cause.NO_WATCHDOG, "has yet to find the base")

    def close(self) -> None:
        self._line.close()
        try:
            self._process.wait(2.0)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def _start(self) -> None:
        self._line, theirs = socket.socketpair()
        self._line.setblocking(False)
        words = "-m", "atf_ros.nodes.watchdog", f"/{self._robot}", str(os.getpid())
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, *words],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                start_new_session=True,
            )
        self._ready, self._answered_at, self._started_at = False, -math.inf, time.monotonic()
        self._replace_at = self._started_at + _SLOW_START
