"""Dynamic average consensus, exactly as in the paper."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask
from atf_ros.core.links import Links, Messages
from atf_ros.core.trackers.tracker import Tracker


class PlainTracker(Tracker):
    """(w, z) -= (Δ/α₂) Σⱼ a_ij (yᵢ - yⱼ), with yᵢ as last sent, and yⱼ as last heard.

    One late or lost message breaks Σw = Σz = 0 for good, and the team then settles at the
    wrong place. This is the baseline for the other trackers.
    """

    needs_balanced_graph = True
    _rows_like_y = ("_latest", "_sent")

    def __init__(self, links: Links, width: int, alpha2: float) -> None:
        super().__init__(links, width, alpha2)
        self._latest = np.zeros((len(links), width))
        self._sent = np.zeros_like(self.offset)

    def _take(self, messages: Messages, restarted: Indices | None) -> None:
        self._latest[messages.links] = messages.estimates

    def mix(self, estimates: Array, step: float | Array, now: float) -> None:
        links = self.links
        self.up = links.heard(now)
        pull = (links.weight * self.up)[:, None] * (self._sent.take(links.owner, 0) - self._latest)
        self.offset -= step / self.alpha2 * links.total(pull)
        self._stall_the_isolated()

    def share(self, estimates: Array, sending: Mask | None) -> None:
        np.copyto(self._sent, estimates, where=True if sending is None else sending[:, None])
