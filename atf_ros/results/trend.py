"""Tells an error that is still falling from one that grows or swings on."""

from __future__ import annotations

import math
from collections import deque

#: A swing counts as dying away if its peaks fall below this share of the earlier ones.
_DYING = 0.8
#: An error that keeps this share of its size while the run doubles in length has levelled off.
_LEVEL = 0.9999
#: An error is taken to fall at most this many times as fast as over any of so many recent samples.
_QUICKENING, _RATES_KEPT = 4.0, 6


class Trend:
    """Keeps the least and the largest error of each span of time. Two spans double its age."""

    def __init__(self) -> None:
        self._since: float | None = None
        self._spans: dict[int, tuple[float, float]] = {}

    def follow(self, time: float, error: float, disturbed: bool) -> None:
        """Take the next error. Whatever has `disturbed` the team starts the trend afresh."""
        if disturbed or self._since is None:
            self._since, self._spans = time, {}
        if time > self._since:
            span = math.floor(2.0 * math.log2(time - self._since))
            least, largest = self._spans.get(span, (error, error))
            self._spans[span] = min(least, error), max(largest, error)

    @property
    def has_stopped_falling(self) -> bool:
        """Whether the last two spans are no better than the two before, or swing as widely."""
        spans = list(self._spans.values())
        if len(spans) < 4:
            return False
        least, earlier = min(spans[-4][0], spans[-3][0]), max(spans[-4][1], spans[-3][1])
        later = max(spans[-2][1], spans[-1][1])
        return later > _LEVEL * earlier or (later > _DYING * earlier and least < 0.5 * later)


class FallRate:
    """Bounds how soon the errors can fall by a given ratio, from how fast they lately have."""

    def __init__(self) -> None:
        self._last: tuple[float, tuple[float, ...]] = math.inf, ()
        self._rates: deque[float] = deque(maxlen=_RATES_KEPT)

    def follow(self, time: float, *errors: float) -> None:
        """Take the next errors."""
        (then, former), self._last = self._last, (time, errors)
        if time > then:
            pairs = zip(former, errors, strict=True)
            changes = [abs(math.log(a / b)) for a, b in pairs if a > 0 < b and 0 < a / b < math.inf]
            self._rates.append(max(changes, default=0.0) / (time - then))

    def least_time(self, ratio: float) -> float:
        """Return a time, in s, within which no error should fall by this ratio."""
        rate = max(self._rates, default=0.0)
        if not (rate and ratio < math.inf):
            return math.inf
        return math.log(max(ratio, 1.0)) / (_QUICKENING * rate)
