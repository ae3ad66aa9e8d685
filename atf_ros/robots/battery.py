"""A robot's charge, from what its base reports."""

from __future__ import annotations

import math

#: A charge below this is low. A TurtleBot3 reports 28 % at 11 V, where it must be charged.
LOW = 0.35
LOW_WORDS = f"its battery is under {LOW:.0%}"
#: A charge that is read from the voltage dips as the motors start, so it is smoothed, in s.
_SMOOTHING = 5.0
_FORGOTTEN_AFTER = 30.0  # s; a Create 3 reports every 5 s
#: A share may overshoot 1 a little. Beyond this it is in per cent.
_LARGEST_SHARE = 1.5


class Battery:
    """Takes a BatteryState's `percentage`, which should run to 1, and on a TurtleBot3 to 100."""

    def __init__(self) -> None:
        self._full, self._charge, self._heard_at = 1.0, 0.0, -math.inf

    def on_reading(self, percentage: float, is_present: bool, now: float) -> None:
        """Take one message. A driver that does not measure the charge leaves it NaN, or unset."""
        if not math.isfinite(percentage) or not (is_present or percentage):
            return
        if percentage > _LARGEST_SHARE:
            self._full = 100.0
        charge = min(max(percentage / self._full, 0.0), 1.0)
        kept = math.exp(min(self._heard_at - now, 0.0) / _SMOOTHING)
        self._charge, self._heard_at = charge + kept * (self._charge - charge), now

    def charge(self, now: float) -> float | None:
        """Return the charge from 0 to 1, in hundredths, or None if it is not known."""
        return round(self._charge, 2) if now - self._heard_at <= _FORGOTTEN_AFTER else None
