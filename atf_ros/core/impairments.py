"""A bad network's effect on messages, for the stepped engine and for simulated nodes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask, carried_over


@dataclass(frozen=True)
class NetworkImpairments:
    """The share of messages lost; the mean burst, fixed delay and extra uniform delay in s."""

    loss: float = 0.0
    burst: float = 0.0
    delay: float = 0.0
    jitter: float = 0.0


class LossyLinks:
    """Decides which messages are lost, and how late the rest are.

    A share `loss` is lost. With a `burst`, each link is a two-state Markov chain (the Gilbert
    model) that loses everything while bad, and stays bad for `burst` seconds on average. A message
    that gets through takes `delay` plus up to `jitter` seconds.
    """

    def __init__(
        self,
        link_count: int,
        random: np.random.RandomState,
        loss: float,
        burst: float,
        delay: float,
        jitter: float,
    ) -> None:
        self._random = random
        self._loss, self._delay, self._jitter = loss, delay, jitter
        self._memory = burst * (1.0 - loss)  # the chain's time constant, in s
        self._bad: Mask = random.rand(link_count) < loss
        self._last_used = np.zeros(link_count)

    def relink(self, rows: Indices) -> None:
        """Go on with other links, given each one's former row, or -1 for a new one."""
        self._bad = carried_over(self._bad, rows, False)
        self._last_used = carried_over(self._last_used, rows, -np.inf)

    def send(self, links: Indices, now: float) -> tuple[Mask, Array]:
        """Return whether one message on each link gets through, and its delay in s."""
        chance: float | Array = self._loss
        if self._memory:
            remembered = np.exp((self._last_used[links] - now) / self._memory)
            chance = self._loss + (self._bad[links] - self._loss) * remembered
            self._last_used[links] = now
        lost = self._random.rand(len(links)) < chance
        self._bad[links] = lost
        return ~lost, self._delay + self._jitter * self._random.rand(len(links))
