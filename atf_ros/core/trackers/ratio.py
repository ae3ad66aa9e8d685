"""Ratio consensus (push-sum) with running sums: the tracker for graphs with one-way links."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import EVERY, Array, Indices, Mask
from atf_ros.core.links import Links, Messages
from atf_ros.core.trackers.tracker import FieldForm, Tracker

#: An agent sends no mass while its weight is below this. Dividing by less is unstable.
WEIGHT_FLOOR = 0.25
#: A triggered agent sends once its weight has grown by this ratio, so that no other runs short.
_WEIGHT_GROWTH_TO_SEND = 1.1
_SMALL_TEAM = 6


class RatioTracker(Tracker):
    """Holds a weight c, at first 1, and uses s = (w + φ)/c and r = (z + ∇₂f)/c.

    Each tick an agent adds (Δ/α₂)(c y, c) to a running total that it sends. Out-neighbour k
    takes a_ki times the growth since the last total it saw, so a lost message is only late.

    A restart loses the agent's mass, so whoever notices one opens a new epoch, which is flooded
    and resets w, z, c and the totals. Mass sent over a dead link is lost, so its receiver floods
    an alarm, which stalls the team. The alarm has a hop limit of the team's size, so stale copies
    die out however slow the links are.
    """

    needs_every_robot = True
    exact_under_loss = True
    divides_by_weight = True
    _rows_like_y = ("_mass", "_total", "_pending_outflow", "_last_totals", "_latest")

    def __init__(self, links: Links, width: int, alpha2: float) -> None:
        super().__init__(links, width, alpha2)
        count = links.agent_count
        self._mass = np.zeros((count, width + 1))  # (w, z, c)
        self._mass[:, -1] = 1.0
        self.offset, self.weight = self._mass[:, :-1], self._mass[:, -1:]
        self._total = np.zeros_like(self._mass)
        # In the total, and still to leave `_mass`.
        self._pending_outflow = np.zeros_like(self._mass)
        self._last_totals = np.zeros((len(links), width + 1))
        self._in_weight = links.weight[:, None]
        self._out_degree = links.out_degree[:, None]
        self._share = (links.period / alpha2)[:, None]
        # An alarm is how many more hops it may go, 0 for none, and the peer that is silent.
        self._status = np.zeros((count, 3))
        self._epoch, self._alarm = self._status[:, 0], self._status[:, 1:]
        self._alarm_heard = np.zeros((len(links), 2))
        self._latest = np.zeros((len(links), width))
        self._sent_status, self._sent_weight = self._status.copy(), np.ones(count)

    def widen(self, extra: int) -> None:
        super().widen(extra)
        self.offset, self.weight = self._mass[:, :-1], self._mass[:, -1:]

    def _take(self, messages: Messages, restarted: Indices | None) -> None:
        links, (totals, status) = messages.links, messages.fields
        self._alarm_heard[links] = status[:, 1:]
        if self.heartbeat:
            self._latest[links] = messages.estimates
        owners, epochs = self.links.owner[links], status[:, 0]
        if restarted is not None or np.count_nonzero(epochs != self._epoch[owners]):
            self._follow_epochs(owners, epochs, restarted)
            current = epochs == self._epoch[owners]
            links, totals = np.arange(len(self.links))[links][current], totals[current]
        if links is EVERY:
            growth = totals - self._last_totals
        else:
            growth = np.zeros_like(self._last_totals)
            growth[links] = totals - self._last_totals[links]
        self._last_totals[links] = totals
        self._mass += self.links.total(self._in_weight * growth)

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
        self._mass[agents] = self._total[agents] = self._pending_outflow[agents] = 0.0
        self._mass[agents, -1] = 1.0
        self._last_totals[agents[self.links.owner]] = 0.0

    def mix(self, estimates: Array, step: float | Array, now: float) -> None:
        self._mass -= self._out_degree * self._pending_outflow
        self._pending_outflow.fill(0.0)
        self.up = self.links.heard(now)
        self._alarm.fill(0.0)
        self.stalled = None
        if np.count_nonzero(self.up) < len(self.up) or np.count_nonzero(self._alarm_heard):
            self._pass_on_alarms(now)

    def _pass_on_alarms(self, now: float) -> None:
        links = self.links
        lost = links.timed_out(now)
        hops_left = np.where(lost, links.team_size, self._alarm_heard[:, 0] - 1.0)
        silent_peer = np.where(lost, links.peer, self._alarm_heard[:, 1])
        np.maximum.at(self._alarm[:, 0], links.owner, hops_left)
        nearest = (hops_left > 0) & (hops_left == self._alarm[links.owner, 0])
        self._alarm[links.owner[nearest], 1] = silent_peer[nearest]
        stalled = self._alarm[:, 0] > 0
        stalled[links.owner[~self.up]] = True
        self._stall(stalled)

    def trigger_error(self, estimates: Array, change: Array) -> Array:
        """Only messages mix here, so a neighbour that still disagrees also triggers one.

        On a long graph neighbours nearly agree while all are far from the average, and the gains
        count on their mixing at every tick. So a disagreement counts for more in a large team.
        """
        links = self.links
        apart = np.abs(estimates.take(links.owner, 0) - self._latest)
        stretch = max(links.team_size / _SMALL_TEAM, 1.0) ** 2
        return np.maximum(change, stretch * links.total(apart * self.up[:, None]))

    def must_send(self, now: float) -> Mask:
        has_grown = self._mass[:, -1] > _WEIGHT_GROWTH_TO_SEND * np.maximum(self._sent_weight, 1.0)
        return has_grown | (self._status != self._sent_status).any(axis=1)

    def share(self, estimates: Array, sending: Mask | None) -> None:
        weight = self._mass[:, -1:]
        may_send = weight >= WEIGHT_FLOOR
        if sending is not None:
            may_send &= sending[:, None]
            if self.heartbeat:
                self._sent_status[sending] = self._status[sending]
                self._sent_weight[sending] = weight[sending, 0]
        # The nominal period, not the measured one: c makes up for any difference in rate.
        given = may_send * weight * self._share
        total = self._total + np.concatenate((given * estimates, given), axis=1)
        # Deduct what receivers will see after rounding, so that nothing leaks as the total grows.
        self._pending_outflow = total - self._total
        self._total = total

    def fields(self) -> tuple[Array, ...]:
        return self._total, self._status

    def field_forms(self) -> tuple[FieldForm, ...]:
        return FieldForm(True, 1), FieldForm(False, 3)

    def forget(self, agents: Mask, now: float) -> None:
        super().forget(agents, now)
        self._reset(agents)
        self._status[agents] = self._alarm_heard[agents[self.links.owner]] = 0.0

    def missing_peer(self, agent: int) -> int | None:
        hops_left, silent_peer = self._alarm[agent]
        if hops_left > 0:
            return int(silent_peer)
        unheard = self.links.peer[(self.links.owner == agent) & ~self.up]
        return int(unheard[0]) if len(unheard) else None
