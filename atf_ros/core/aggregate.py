"""Constraints g(σ) ≤ 0 on the aggregate, by an augmented Lagrangian that needs no message.

Each agent keeps its own multipliers λ. At its estimate s, with n = ∇g/‖∇g‖ and c = g/‖∇g‖,

    p = max(0, λ + ρ c),    ∇₂f gains Σ p n,    λ' = η (p - λ).

The agents' λ differ, and the tracker of ∇₂f averages them. The norm is that of the inputs, so c is
about how far the robots must move together, and ρ is a curvature, whatever the units of g and σ.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Indices


class Margins(NamedTuple):
    """The k constraints at each of n agents' σ."""

    values: Array  # g, (n, k)
    distances: Array  # c, (n, k); negative inside
    normals: Array  # n, (n, k, d)
    slopes: Array  # ‖∇g‖, (n, k)


class AggregateConstraints(NamedTuple):
    """The problem's own constraints come first, and then the bounds, as rows σ ≤ limits."""

    names: tuple[str, ...]
    rows: Array  # (bounds, d)
    limits: Array  # (bounds,)
    metric: Array  # the mean of J Jᵀ, (d, d), where J = ∂φ/∂u
    stiffness: float = 0.0  # ρ
    rate: float = 0.0  # η, in 1/s

    @property
    def has_own(self) -> bool:
        """Whether some are the problem's."""
        return len(self.names) > len(self.limits)

    def margins(self, sigma: Array, own: tuple[Array, Array] | None) -> Margins:
        """Take σ (n, d), and the problem's own g (n, k) and ∂g/∂σ (n, k, d) there."""
        values = sigma @ self.rows.T - self.limits
        jacobian = np.broadcast_to(self.rows, (len(sigma), *self.rows.shape))
        if own is not None:
            values, jacobian = np.hstack((own[0], values)), np.hstack((own[1], jacobian))
        slopes = np.sqrt(((jacobian @ self.metric) * jacobian).sum(axis=2))
        # Where g is level it is at its least, so no move helps and none is needed.
        inverse = np.divide(1.0, slopes, out=np.zeros_like(slopes), where=slopes > 0.0)
        distances = np.where(slopes == 0.0, np.sign(values), values * inverse)
        return Margins(values, distances, jacobian * inverse[:, :, None], slopes)

    def cannot_be_met(self, unmet: Indices) -> str:
        """Name these constraints, as a clause."""
        more = f" and {len(unmet) - 8} more" if len(unmet) > 8 else ""
        listed = ", ".join(self.names[k] for k in unmet[:8]) + more
        return f"the constraints on the aggregate cannot be met: no allowed move satisfies {listed}"

    def pressures(self, multipliers: Array, margins: Margins) -> Array:
        """Return p, (n, k)."""
        return np.maximum(0.0, multipliers + self.stiffness * margins.distances)
