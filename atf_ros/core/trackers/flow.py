"""The tracker for two-way links, exact after any history of faults."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import EVERY, Array, Indices, Mask
from atf_ros.core.links import Links, Mail
from atf_ros.core.trackers.base import Tracker


class FlowTracker(Tracker):
    """Keeps a vector F_ij for each link, with (w, z) = Σⱼ F_ij, and sends it along with y.

    1. On news from j: F_ij -= (F_ij + F_ji)/2, which is zero on a perfect network.
    2. While j's last message is fresh: F_ij -= (Δ/α₂) a_ij (yᵢ - yⱼ).
    3. A link is up while each end has heard the other within `lost_after`. Otherwise F_ij = 0.

    Every fixed point has F_ij = -F_ji and yᵢ = yⱼ, so each connected part holds its own average.
    """

    fields_per_link = True

    def __init__(self, links: Links, width: int, alpha2: float) -> None:
        super().__init__(links, width, alpha2)
        self._flow = np.zeros((len(links), width))
        self._latest = np.zeros((len(links), width))
        self._gain = links.weight[:, None] / alpha2
        # An agent claims to hear a link until it gives up on it, so that the first message counts.
        self._hearing = np.ones((len(links), 1))
        self._heard_back = np.zeros((len(links), 1))
        self._all_have_news = False
        self._all_up = False

    def _take(self, mail: Mail, restarted: Indices | None) -> None:
        their_flow, their_hearing = mail.fields
        self._all_have_news = mail.links is EVERY
        if self._all_have_news:
            self._latest, self._heard_back = mail.estimates, their_hearing
            self._flow -= their_flow
            self._flow *= 0.5
        else:
            self._latest[mail.links] = mail.estimates
            self._heard_back[mail.links] = their_hearing
            self._flow[mail.links] = 0.5 * (self._flow[mail.links] - their_flow)

    def mix(self, estimates: Array, step: float | Array, now: float) -> None:
        links = self.links
        pull = estimates.take(links.owner, 0)
        pull -= self._latest
        pull *= self._gain * self._link_steps(step)
        unchanged = self._all_up and self._all_have_news
        if not (unchanged and np.count_nonzero(self._heard_back) == len(self._heard_back)):
            self._update_link_states(now)
            pull[~self.up | (now - links.heard_at > links.fresh_for)] = 0.0
            self._flow[~self.up] = 0.0
        self._all_have_news = False
        self._flow -= pull
        self.offset = links.total(self._flow)

    def _update_link_states(self, now: float) -> None:
        self._hearing[:, 0] = ~self.links.given_up(now)
        self.up = self.links.heard(now) & (self._heard_back[:, 0] != 0)
        self._all_up = bool(self.up.all())
        self._stall_the_isolated()

    def fields(self) -> tuple[Array, ...]:
        return self._flow, self._hearing

    def forget(self, agents: Mask, now: float) -> None:
        super().forget(agents, now)
        links = agents[self.links.owner]
        self._flow[links] = 0.0
        self._hearing[links] = 1.0
        self._all_up = False
