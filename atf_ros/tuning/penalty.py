"""The gains ρ and η of the constraints on the aggregate.

Along a constraint's normal, where the Lagrangian's curvature is h, a multiplier obeys
s² + α₁ (h + ρ) s + α₁ ρ η = 0.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atf_ros.tuning.closed_loop import ClosedLoop
from atf_ros.tuning.gains import automatic_gains, curvature, rounded
from atf_ros.tuning.hessian import operating_point_at
from atf_ros.tuning.landscape import Landscape
from atf_ros.tuning.mixing import slowest_decay

#: ρ as a share of the largest curvature: usually, and at least. More would slow the whole descent.
SHARE, _LEAST_SHARE = 0.5, 0.25
#: ρ is at least this many times any negative curvature, which it must outweigh.
_OVER_NEGATIVE = 3.0
#: The multiplier's damping ratio, and how much less it may be where the cost itself is flat.
_DAMPING, _LEAST_DAMPING = 0.8, 0.45


class Penalty(NamedTuple):
    """ρ, and the least curvature h of the Lagrangian."""

    stiffness: float
    least_curvature: float = 0.0

    def rate(self, loop: ClosedLoop) -> float:
        """Return η, in 1/s. It is also slower than a tracker that rings."""
        rho, h = self
        damped = (h + rho) ** 2 / (4.0 * _DAMPING**2 * rho)
        rate = loop.alpha1 * max(damped, (min(h, 0.0) + rho) ** 2 / (4.0 * _LEAST_DAMPING**2 * rho))
        if loop.tracker_class.divides_by_weight:
            rate = min(rate, slowest_decay(loop))
        return rounded(rate, 2)


def choose_penalty(loop: ClosedLoop) -> Penalty:
    """Go by the curvatures at the constrained optimum. A given α₁ may leave room for less."""
    costs, share = loop.costs, SHARE
    free = replace(loop, costs=costs.under(None), alpha1=math.nan)
    largest = curvature(landscape := Landscape(free))
    if not math.isnan(loop.alpha1):
        room = 1.3 * automatic_gains(free, landscape)[0] / loop.alpha1 - 1.0
        share = min(max(room, _LEAST_SHARE), share)
    landscape = Landscape(replace(loop, costs=costs.with_penalty(largest, costs.multipliers[0])))
    least = 0.0
    if landscape.optimum is not None:
        lagrangian = landscape.costs.with_penalty(0.0, landscape.costs.multipliers[0])
        step = 0.2 if landscape.noisy else 1e-3
        if point := operating_point_at(lagrangian, landscape.plants, landscape.optimum, step):
            values = point.by_input.spectrum[0]
            least, largest = float(values[0]), max(float(np.abs(values).max()), 0.1 * largest)
    return Penalty(rounded(max(share * largest, -_OVER_NEGATIVE * least), 2), least)
