"""Tells an error that is still falling from one that grows or swings on."""

from __future__ import annotations

import math

#: A swing counts as dying away if its peaks fall below this share of the earlier ones.
_DYING = 0.8
#: An error that keeps this share of its size while the run doubles in length has levelled off.
_LEVEL = 0.9999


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
