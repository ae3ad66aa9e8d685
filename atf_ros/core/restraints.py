"""The leash and the hold band, which make the law usable on robots with real motors."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array, Mask, row_norms

#: A resting robot sets off again at this many times its hold distance.
RESUME_RATIO = 2.0


class Restraints:
    """Keeps u within `leash` of x, and sets u = x while there is almost no way left to go.

    The way left is estimated as ‖gradient‖/L, with L the team cost's curvature. A finite leash
    shortens to the way left, so that a robot arriving at full speed is not led past its post.
    `leash` and `hold` are (n,), in m; an infinite leash and a zero hold change nothing.
    """

    def __init__(self, leash: Array, hold: Array, curvature: float) -> None:
        self._leash = leash
        self._unleashed = np.where(np.isinf(leash), np.inf, 0.0)
        self._hold = hold
        self._curvature = curvature
        self.resting: Mask = np.zeros(len(hold), dtype=bool)

    def apply(self, u: Array, x: Array, gradient: Array) -> Array:
        """Return the restrained u, and update `resting`."""
        way_left = row_norms(gradient) / self._curvature
        self.resting = way_left < self._hold * np.where(self.resting, RESUME_RATIO, 1.0)
        leash = np.minimum(self._leash, way_left + self._unleashed)
        lead = u - x
        kept = np.minimum(1.0, leash / np.maximum(row_norms(lead), 1e-12))
        kept[self.resting] = 0.0
        return x + kept[:, None] * lead
