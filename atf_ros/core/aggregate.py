"""Constraints g(σ) ≤ 0 on the aggregate, by an augmented Lagrangian that needs no message.

Each agent keeps its own multipliers λ. At its estimate s, with n = ∇g/‖∇g‖ and c = g/‖∇g‖,

    p = max(0, λ + ρ c),    ∇₂f gains Σ p n,    λ' = η (p - λ).

The agents' λ differ, and the tracker of ∇₂f averages them. The norm is that of the inputs, so c is
about how far the robots must move together, and ρ is a curvature, whatever the units of g and σ.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask

#: A normal swings while less than this share of it lies along its recent mean.
_STEADY = 0.5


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


class RecentNormals:
    """The mean of each normal n over the last 1/η seconds, while its λ is not zero.

    On a curved constraint a large λ is a large curvature. It can swing s to and fro across the
    allowed set, and since s is then mostly outside, λ would grow for ever.
    """

    def __init__(self) -> None:
        self._mean: Array | None = None

    def swinging(self, normals: Array, multipliers: Array, share: float | Array) -> Mask:
        """Take in n, (n, k, d), with the weight `share`, and return which swing, (n, k)."""
        if self._mean is None or self._mean.shape != normals.shape:
            self._mean = normals
        mean = self._mean + np.asarray(share)[..., None] * (normals - self._mean)
        self._mean = np.where((multipliers > 0.0)[..., None], mean, normals)
        return (self._mean * normals).sum(axis=2) < _STEADY * (normals * normals).sum(axis=2)
