"""Flow updating: the tracker for two-way links, exact after any loss, delay or restart."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import EVERY, Array, Indices, Mask, carried_over
from atf_ros.core.links import Links, Messages
from atf_ros.core.trackers.tracker import FieldForm, Tracker

#: The `_hearing` value that requests a message: the heartbeat is overdue, but has not timed out.
_REQUEST = 0.5
_OVERDUE_HEARTBEATS = 2.5


class FlowTracker(Tracker):
    """Keeps a vector F_ij for each link, with (w, z) = Σⱼ F_ij, and sends it along with y.

    1. On a new message from j: F_ij -= (F_ij + F_ji)/2, which is zero on a perfect network.
    2. While j's last message is fresh: F_ij -= (Δ/α₂) a_ij P_ij, where the push is
       P_ij ← yᵢ - yⱼ + β (P_ij - P_ji)/2.
    3. A link is up while each end has heard the other within `lost_after`. Otherwise F_ij = 0.

    Every fixed point has F_ij = -F_ji and yᵢ = yⱼ, so each connected part holds its own average.

    On a perfect network P_ji = -P_ij, so β is a heavy ball's momentum. Under delay either end's
    push alone would oscillate, and their mean does so much less.

    Integral action adds V_ij to the rate of F_ij, with V' = b (F' - V). A steady drift of the
    robots then needs no disagreement to carry it, and V dies away once F is at rest. Nothing
    opposes a V that runs round a cycle, so step 1 always shrinks V, and a stale link forgets it.
    """

    needs_two_way_links = True
    needs_fixed_graph = False
    exact_under_loss = True
    supports_momentum = True
    supports_integral = True
    requests_heartbeats = True
    fields_per_link = True
    _rows_like_y = ("_flow", "_push", "_sent_push", "_drift", "_mixed", "_latest")

    def __init__(self, links: Links, width: int, alpha2: float) -> None:
        super().__init__(links, width, alpha2)
        self._flow, self._push, self._sent_push, self._drift, self._mixed, self._latest = np.zeros(
            (6, len(links), width)
        )  # `_latest` is yⱼ + β P_ji/2
        # A link is reported as heard until it times out, so that the first message counts.
        self._hearing = np.ones((len(links), 1))
        self._heard_back = np.zeros((len(links), 1))
        self._requested: Mask = np.zeros(links.agent_count, dtype=bool)
        self._all_received = self._all_up = False
        self._integral = self._momentum = 0.0
        self._weigh_links()

    def set_integral(self, integral: float) -> None:
        self._integral = integral

    def set_momentum(self, momentum: float) -> None:
        self._momentum = momentum

    def widen(self, extra: int) -> None:
        super().widen(extra)
        self._weigh_links()

    def relink(self, links: Links) -> Indices:
        """Take other links. One that stays keeps its state, and one that goes takes its flow."""
        rows = links.inherit(self.links)
        self.links, self._all_up, self._all_received = links, False, False
        for name in (*self._rows_like_y, "_heard_back"):
            setattr(self, name, carried_over(getattr(self, name), rows, 0.0))
        self._hearing = carried_over(self._hearing, rows, 1.0)
        self.up = carried_over(self.up, rows, False)
        self._weigh_links()
        return rows

    def _weigh_links(self) -> None:
        # Broadcasting along rows this short is several times slower than a scalar or a full array.
        gains = self.links.weight / self.alpha2
        alike = len(gains) and gains.min() == gains.max()
        self._gain: float | Array = (
            float(gains[0]) if alike else np.outer(gains, np.ones(self._flow.shape[1]))
        )

    def _take(self, messages: Messages, restarted: Indices | None) -> None:
        their_flow, their_hearing = messages.fields[:2]
        latest = messages.estimates
        if self._momentum:
            latest = latest + 0.5 * self._momentum * messages.fields[2]
        self._all_received = messages.links is EVERY
        self._latest[messages.links] = latest
        self._heard_back[messages.links] = their_hearing
        if self._all_received:
            self._flow -= their_flow
            self._flow *= 0.5
        else:
            self._flow[messages.links] = 0.5 * (self._flow[messages.links] - their_flow)
        if self.heartbeat:
            self._requested[self.links.owner[messages.links][their_hearing[:, 0] < 1.0]] = True

    def mix(self, estimates: Array, step: float | Array, now: float) -> None:
        links = self.links
        push = estimates.take(links.owner, 0)
        push -= self._latest
        if self._momentum:
            push += 0.5 * self._momentum * self._push
            self._push = push
        step = step[links.owner] if isinstance(step, np.ndarray) else step
        all_up = self._all_up and np.count_nonzero(self._heard_back) == len(self._heard_back)
        if not (all_up and self._all_received):
            stale = now - links.heard_at >= links.fresh_for + self.heartbeat
            if not all_up or np.count_nonzero(stale):
                self._update_link_states(now)
                push[stale | ~self.up] = 0.0
                self._drift[stale] = 0.0
                self._flow[~self.up] = 0.0
        self._all_received = False
        pushed = push * (self._gain * step)
        self._flow -= pushed
        if self._integral:
            wear = self._integral * np.abs(self._flow + pushed - self._mixed)
            self._drift -= np.clip(self._drift, -wear, wear) + self._integral * pushed
            self._drift[~self.up] = 0.0
            self._flow += step * self._drift
            self._mixed[:] = self._flow
        self.offset = links.total(self._flow)

    def _update_link_states(self, now: float) -> None:
        self._hearing[:, 0] = ~self.links.timed_out(now)
        self.up = self.links.heard(now) & (self._heard_back[:, 0] != 0)
        self._all_up = np.count_nonzero(self.up) == len(self.up)
        self._stall_the_isolated()

    def trigger_error(self, estimates: Array, change: Array) -> Array:
        if not self._momentum:
            return change
        pushes = self.links.total(np.abs(self._push - self._sent_push))
        return np.maximum(change, 0.25 * self._momentum * pushes)

    def must_send(self, now: float) -> Mask:
        """Request an overdue heartbeat, and answer requests: otherwise loss would cut links."""
        links = self.links
        overdue = now - links.heard_at >= _OVERDUE_HEARTBEATS * self.heartbeat
        hearing = np.where(overdue, _REQUEST * ~links.timed_out(now), 1.0)
        sending = self._requested.copy()
        sending[links.owner[hearing == _REQUEST]] = True
        self._hearing[:, 0] = hearing
        return sending

    def share(self, estimates: Array, sending: Mask | None) -> None:
        if self.heartbeat and sending is not None:
            self._requested &= ~sending
            if self._momentum:
                np.copyto(self._sent_push, self._push, where=sending[self.links.owner, None])

    def fields(self) -> tuple[Array, ...]:
        if self._momentum:
            return self._flow, self._hearing, self._push
        return self._flow, self._hearing

    def field_forms(self) -> tuple[FieldForm, ...]:
        return (FieldForm(True), FieldForm(False, 1), FieldForm(True))[: len(self.fields())]

    def forget(self, agents: Mask, now: float) -> None:
        super().forget(agents, now)
        links = agents[self.links.owner]
        self._flow[links] = self._push[links] = self._drift[links] = self._mixed[links] = 0.0
        self._hearing[links] = 1.0
        self._all_up = False
