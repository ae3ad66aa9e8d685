"""Where a robot's messages wait until it reads them."""

from __future__ import annotations

from collections import Counter
from typing import Any


class Inbox:
    """Knows each message by its link. That is the sender's index, unless the graph is fixed."""

    def __init__(self) -> None:
        self.received: Counter[int] = Counter()
        self._arrived: list[tuple[int, Any]] = []

    def put(self, link: int, message: Any, now: float) -> None:
        """Take a message off the wire."""
        self._arrived.append((link, message))
        self.received[link] += 1

    def take(self, now: float) -> list[tuple[int, Any]]:
        """Remove and return the (link, message) pairs that have arrived by now."""
        arrived, self._arrived = self._arrived, []
        return arrived
