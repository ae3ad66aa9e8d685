"""Follows /clock, which may be missing, pause, jump, or run backward."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from atf_ros.robots.settings import SAFETY

#: A step forward is a jump if it is over this long, in s, and this many times the real time.
_LONGEST_STEP, _FASTEST = 1.0, 10.0


@dataclass
class _Timer:
    period: float
    action: Callable[[], None]
    due: float = -math.inf


class SimClock:
    """Counts the time that passes on /clock, less its jumps, and calls timers by that."""

    def __init__(self) -> None:
        self._time = 0.0
        self._reading: float | None = None
        self._heard_at = self._advanced_at = -math.inf
        self._timers: list[_Timer] = []
        #: Is told of each jump, in words.
        self.on_jump: Callable[[str], None] = lambda words: None

    def now(self) -> float:
        """Return the time, in s, which never decreases."""
        return self._time

    def every(self, period: float, action: Callable[[], None]) -> None:
        """Call `action` every `period` seconds of this time."""
        self._timers.append(_Timer(period, action))

    def trouble(self) -> str | None:
        """Say why time is not passing, if it is not."""
        if self._reading is None:
            return "nothing publishes /clock: start the simulator or the bag, or leave it unset"
        if time.monotonic() - self._advanced_at > SAFETY.clock_timeout:
            return f"/clock has stood still at {self._reading:.1f} s: is its publisher paused?"
        return None

    def on_message(self, message: Any) -> None:
        """Take a rosgraph_msgs/Clock."""
        reading, arrived = message.clock.sec + 1e-9 * message.clock.nanosec, time.monotonic()
        former, self._reading = self._reading, reading
        waited, self._heard_at = arrived - self._heard_at, arrived
        if former is None:
            self._time = reading
        elif reading < former or reading - former > max(_LONGEST_STEP, _FASTEST * waited):
            way = "back" if reading < former else "forward"
            self.on_jump(f"/clock jumped {way}, from {former:.2f} s to {reading:.2f} s")
        elif reading > former:
            self._time, self._advanced_at = self._time + reading - former, arrived
            for timer in self._timers:
                if self._time >= timer.due - 1e-6:
                    late = self._time - timer.due > timer.period
                    timer.due = (self._time if late else timer.due) + timer.period
                    timer.action()
