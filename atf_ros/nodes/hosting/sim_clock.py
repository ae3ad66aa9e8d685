"""Follows /clock, which may be missing, pause, jump, or run backward."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median_low
from typing import Any

from atf_ros.robots.settings import SAFETY

#: A slow clock has paused once this many of its usual intervals have passed.
_PAUSED_AFTER_INTERVALS = 2.5
#: A step forward is a jump if it is over this long, in s, and this many times the real time.
_LONGEST_STEP, _FASTEST = 1.0, 10.0


@dataclass
class _Timer:
    period: float
    action: Callable[[], None]
    due: float = -math.inf


class SimClock:
    """Counts the time that passes on /clock, less its jumps, and calls timers by that.

    Gazebo Classic publishes it ten times a simulated second, however slowly those pass. So between
    readings time goes on at their recent pace, for at most one more step.
    """

    def __init__(self, steady: Callable[[], float] = time.monotonic) -> None:
        self._steady = steady
        self._time = self._latest = 0.0  # at the last reading, and as last told
        self._reading: float | None = None
        self._heard_at = self._advanced_at = -math.inf
        self._steps: deque[tuple[float, float]] = deque(maxlen=5)  # in its time, and in steady time
        self._step = self._interval = 0.0  # their medians
        self._timers: list[_Timer] = []
        #: Is told of each jump, in words.
        self.on_jump: Callable[[str], None] = lambda words: None

    def now(self) -> float:
        """Return the time, in s, which never decreases."""
        share = (
            min((self._steady() - self._advanced_at) / self._interval, 1.0)
            if self._interval
            else 0.0
        )
        self._latest = max(self._latest, self._time + share * self._step)
        return self._latest

    def every(self, period: float, action: Callable[[], None]) -> None:
        """Call `action` every `period` seconds of this time, from `poll`."""
        self._timers.append(_Timer(period, action))

    def poll(self) -> None:
        """Call the timers that are due."""
        now = self.now()
        for timer in self._timers if math.isfinite(self._advanced_at) else ():
            if now >= timer.due - 1e-6:
                timer.due = (now if now - timer.due > timer.period else timer.due) + timer.period
                timer.action()

    def trouble(self) -> str | None:
        """Say why time is not passing, if it is not."""
        if self._reading is None:
            return "nothing publishes /clock: start the simulator or the bag, or leave it unset"
        timeout = max(SAFETY.clock_timeout, _PAUSED_AFTER_INTERVALS * self._interval)
        if self._steady() - self._advanced_at > timeout:
            return f"/clock has stood still at {self._reading:.1f} s: is its publisher paused?"
        return None

    def on_message(self, message: Any) -> None:
        """Take a rosgraph_msgs/Clock."""
        reading, arrived = message.clock.sec + 1e-9 * message.clock.nanosec, self._steady()
        former, self._reading = self._reading, reading
        waited, self._heard_at = arrived - self._heard_at, arrived
        if former is None:
            self._time = reading
        elif reading < former or reading - former > max(_LONGEST_STEP, _FASTEST * waited):
            way = "back" if reading < former else "forward"
            self.on_jump(f"/clock jumped {way}, from {former:.2f} s to {reading:.2f} s")
        elif reading > former:
            if math.isfinite(self._advanced_at):
                self._steps.append((reading - former, arrived - self._advanced_at))
                self._step, self._interval = map(median_low, zip(*self._steps, strict=True))
            self._time, self._advanced_at = self._time + reading - former, arrived
            self.poll()
