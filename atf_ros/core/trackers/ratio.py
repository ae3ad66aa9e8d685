"""The tracker for graphs with one-way links."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask
from atf_ros.core.links import Links, Mail
from atf_ros.core.trackers.base import Tracker

#: An agent gives nothing while its weight is below this. Dividing by less is unstable.
WEIGHT_FLOOR = 0.25


class RatioTracker(Tracker):
    """Holds a weight c, at first 1, and uses s = (w + φ)/c and r = (z + ∇₂f)/c.

    Each tick an agent adds (Δ/α₂)(c y, c) to a running total that it sends. Out-neighbour k
    takes a_ki times the growth since the last total it saw, so a lost message is only late.

    A restart loses what the agent held, so whoever notices one opens a new epoch, which spreads
    and resets w, z, c and the totals. A silent link swallows its share, so its receiver raises
    an alarm, which spreads and stalls the team. The alarm carries its age, and so dies out.
    """

    def __init__(self, links: Links, width: int, alpha2: float) -> None:
        super().__init__(links, width, alpha2)
        count = links.agent_count
        self._held = np.zeros((count, width + 1))  # (w, z, c)
        self._held[:, -1] = 1.0
        self.offset, self.weight = self._held[:, :-1], self._held[:, -1:]
        self._total = np.zeros_like(self._held)
        self._owed = np.zeros_like(self._held)  # in the total, and still to leave `_held`
        self._seen = np.zeros((len(links), width + 1))
        self._status = np.zeros((count, 3))
        self._epoch, self._alarm_age, self._silent_peer = self._status.T
        self._alarm_lasts = float(links.lost_after.max(initial=1.0))
        self._alarm_age[:] = self._all_clear = 1e9

    def _take(self, mail: Mail, restarted: Indices | None) -> None:
        links = np.arange(len(self.links))[mail.links]
        owners = self.links.owner[links]
        totals, status = mail.fields
        epochs, alarm_ages, silent_peers = status.T
        self._follow_epochs(owners, epochs, restarted)

        current = epochs == self._epoch[owners]
        growth = np.zeros_like(self._seen)
        growth[links[current]] = totals[current] - self._seen[links[current]]
        self._seen[links[current]] = totals[current]
        self._held += self.links.total(self.links.weight[:, None] * growth)

        np.minimum.at(self._alarm_age, owners, alarm_ages)
        newest = alarm_ages == self._alarm_age[owners]
        self._silent_peer[owners[newest]] = silent_peers[newest]

    def _follow_epochs(self, owners: Indices, epochs: Array, restarted: Indices | None) -> None:
        newest = self._epoch.copy()
        np.maximum.at(newest, owners, epochs)
        if restarted is not None:
            newest[self.links.owner[restarted]] += 1
        behind = newest > self._epoch
        if behind.any():
            self._epoch[:] = newest
            self._reset(behind)

    def _reset(self, agents: Mask) -> None:
        self._held[agents] = self._total[agents] = self._owed[agents] = 0.0
        self._held[agents, -1] = 1.0
        self._seen[agents[self.links.owner]] = 0.0

    def mix(self, estimates: Array, step: float | Array, now: float) -> None:
        links = self.links
        self._held -= links.out_degree[:, None] * self._owed
        self._owed[:] = 0.0
        self.up = links.heard(now)

        self._alarm_age += np.ravel(step)
        self._alarm_age[self._alarm_age >= self._alarm_lasts] = self._all_clear
        lost = links.given_up(now)
        self._alarm_age[links.owner[lost]] = 0.0
        self._silent_peer[links.owner[lost]] = links.peer[lost]
        stalled = self._alarm_age < self._alarm_lasts
        stalled[links.owner[~self.up]] = True
        self.stalled = stalled if stalled.any() else None

    def share(self, estimates: Array, due: Mask | None) -> None:
        weight = self._held[:, -1]
        giving = weight >= WEIGHT_FLOOR if due is None else due & (weight >= WEIGHT_FLOOR)
        # The nominal period, not the measured one: c makes up for any difference in pace.
        given = (giving * weight * self.links.period / self.alpha2)[:, None]
        total = self._total + np.hstack((given * estimates, given))
        # Pay what receivers will see after rounding, so that nothing leaks as the total grows.
        self._owed = total - self._total
        self._total = total

    def fields(self) -> tuple[Array, ...]:
        return self._total, self._status

    def forget(self, agents: Mask, now: float) -> None:
        super().forget(agents, now)
        self._reset(agents)
        self._status[agents] = (0.0, self._all_clear, 0.0)

    def missing_peer(self, agent: int) -> int | None:
        if self._alarm_age[agent] < self._alarm_lasts:
            return int(self._silent_peer[agent])
        unheard = self.links.peer[(self.links.owner == agent) & ~self.up]
        return int(unheard[0]) if len(unheard) else None
