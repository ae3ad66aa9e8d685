"""Whether a stationary point is a minimum, a saddle or a maximum, in time linear in the team.

With T = ∂P/∂u at u - ∇F/L, the second-order test under constraints is on the matrix

    M = (I - T) + √T (H/L) √T.

A direction that a constraint holds has T = 0, and counts as rising. Along a curved boundary
0 < T < 1, and I - T is the boundary's own curvature. M is a block for each agent plus a matrix of
rank 2d, so Haynsworth's inertia formula counts its negative eigenvalues without forming it.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from atf_ros.core.arrays import Array, Mask, row_norms
from atf_ros.core.costs import Costs
from atf_ros.core.measures import input_gradient
from atf_ros.core.randomness import stream
from atf_ros.exceptions import UserCodeError
from atf_ros.robots.plant import Plants
from atf_ros.tuning.hessian import HessianBlocks, operating_point_at
from atf_ros.tuning.multipliers import MultiplierSearch
from atf_ros.tuning.stationary import StationarySearch, difference_step

#: A curvature below this share of the largest is flat. Noise raises the share.
_FLAT = 1e-6
#: Once noise has raised it to this, a flat direction may hide anything.
_TOO_NOISY = 1e-3
#: The cost is probed at least this far along its softest directions, in so many of them.
_LEAST_PROBE, _PROBES = 1e-3, 3
#: The step for differences of the projection. A constraint this near may or may not bind.
_EDGE = 1e-6
#: The penalty on the aggregate's constraints, as a multiple of L.
_STIFF = 100.0


class ConstrainedHessian:
    """M = A + U C Uᵀ, with the blocks A in their own eigenvectors. Padding counts as rising."""

    def __init__(self, hessian: HessianBlocks, tangent: Array, curvature: float) -> None:
        count, d = hessian.shared.shape[:2]
        shares, axes = np.linalg.eigh(tangent)
        self.free_directions = int(np.count_nonzero(shares > _TOO_NOISY))
        roots = np.sqrt(np.where(shares > _TOO_NOISY, np.minimum(shares, 1.0), 0.0))
        root = axes * roots[:, None, :] @ axes.swapaxes(1, 2)
        blocks = np.eye(root.shape[1]) - root @ root + root @ hessian.own @ root / curvature
        self._values, self._axes = np.linalg.eigh(blocks)
        # Each entry of σ is brought to one scale, which changes no product.
        units = np.sqrt((hessian.jacobian**2).sum(axis=2).mean(axis=0))
        units[units == 0.0] = 1.0
        columns = hessian.jacobian.swapaxes(1, 2) / units, hessian.mixed * units / curvature
        self._left = self._axes.swapaxes(1, 2) @ root @ np.concatenate(columns, 2) / np.sqrt(count)
        shared = hessian.shared.mean(axis=0) * np.outer(units, units) / curvature
        self._core_inverse = np.block([[np.zeros((d, d)), np.eye(d)], [np.eye(d), -shared]])

    def count_below(self, level: float) -> int:
        """Return how many eigenvalues of M are below `level`."""
        small = np.linalg.eigvalsh(self._capacitance(level))
        below = np.count_nonzero(self._values < level) + np.count_nonzero(small > 0.0)
        return int(below) - len(small) // 2

    def softened(self, move: Array, level: float) -> Array:
        """Return (M - level I)⁻¹ move, (N, m), which brings out the eigenvalues near `level`."""
        gaps = self._values - level
        alone = np.einsum("inm,in->im", self._axes, move) / gaps
        pull = np.linalg.solve(self._capacitance(level), np.einsum("imk,im->k", self._left, alone))
        return np.einsum("inm,im->in", self._axes, alone - self._left @ pull / gaps)

    def _capacitance(self, level: float) -> Array:
        """C⁻¹ + Uᵀ (A - level I)⁻¹ U, (2d, 2d)."""
        reach = self._left / (self._values - level)[:, :, None]
        return self._core_inverse + np.tensordot(self._left, reach, ((0, 1), (0, 1)))


def kind_of_point(costs: Costs, plants: Plants | None, curvature: float, u: Array) -> str | None:
    """Return `minimum`, `saddle` or `maximum` for the stationary point near u, or None."""
    if costs.aggregate is not None:
        # A stiff penalty makes every direction that leaves a binding constraint a rising one.
        constrained = MultiplierSearch(costs, plants, curvature, 1e-9)
        if not ((there := constrained.nearest(u)) and there.is_stationary):
            return None
        u, costs = there.u, costs.with_penalty(_STIFF * curvature, constrained.costs.multipliers[0])
    search = StationarySearch(costs, plants, curvature, 1e-9)
    rough = search.nearest(u)
    found = rough and search.nearest(rough.u)
    if not (rough and found and (rough.is_stationary or found.is_stationary)):
        return None
    probe = max(10.0 * float(row_norms(found.u - rough.u).max()), _LEAST_PROBE)
    with np.errstate(all="ignore"), suppress(UserCodeError, np.linalg.LinAlgError):
        return _classify(costs, plants, curvature, found.u, found.uncertainty, probe)
    return None


def _classify(
    costs: Costs, plants: Plants | None, curvature: float, u: Array, noise: float, probe: float
) -> str | None:
    step = difference_step(noise)
    if (point := operating_point_at(costs, plants, u, step)) is None:
        return None
    hessian, gradient = point.by_input, input_gradient(costs, plants, u)
    # At a maximum L says nothing of the cost's scale, so the Hessian gives its own.
    scale = float(max(np.abs(hessian.own).max(), np.abs(hessian.spectrum[0]).max())) or curvature
    flat = max(_FLAT, 10.0 * noise / step * curvature / scale)
    in_use = (np.arange(u.shape[1]) < hessian.sizes[:, None])[:, :, None] * np.eye(u.shape[1])
    tangent, on_edge = _tangent(costs, u - gradient / scale)
    # An agent that touches a constraint without pressing on it may move only one way. Freeing it
    # can prove a minimum, and holding it can prove a saddle.
    freed, held = (
        ConstrainedHessian(hessian, np.where(on_edge[:, None, None], each, tangent) @ in_use, scale)
        for each in (in_use, 0.0 * in_use)
    )
    if falling := freed.count_below(-flat):
        can_rise = (
            np.abs(costs.projected(u, -gradient, scale)).max()
            > _EDGE * scale + 4.0 * noise * curvature
        )
        if falling == freed.free_directions and not can_rise:
            return "maximum"
        return "saddle" if held.count_below(-flat) else None
    if flat > _TOO_NOISY:
        return None if freed.count_below(flat) else "minimum"

    # Curvature cannot tell a level valley from an inflection, so try the softest directions.
    residual = costs.projected(u, gradient, scale)
    allowed = 4.0 * (np.linalg.norm(residual) + noise * curvature * np.sqrt(u.size))
    allowed += 1e-14 * scale * probe  # A level valley's slope is rounding error, of either sign.
    random = stream(0, "soft directions")
    for _ in range(_PROBES):
        move = hessian.random_move(random)
        for _ in range(3):
            move = freed.softened(move, -2.0 * flat)
            move /= row_norms(move).max()
        for there in (costs.project(u + probe * move), costs.project(u - probe * move)):
            slope = costs.projected(there, input_gradient(costs, plants, there), scale)
            if np.vdot(slope, there - u) < -allowed * np.linalg.norm(there - u):
                return None
    return "minimum"


def _tangent(costs: Costs, beyond: Array) -> tuple[Array, Mask]:
    """Return ∂P/∂u there, (N, m, m), and the agents for which its two sides differ."""
    count, size = beyond.shape
    if not costs.is_constrained:
        return np.tile(np.eye(size), (count, 1, 1)), np.zeros(count, dtype=bool)
    here, step = costs.project(beyond), _EDGE * max(1.0, 1e-4 * float(np.abs(beyond).max()))
    ahead, behind = (
        np.stack([costs.project(beyond + side * axis) - here for axis in np.eye(size)], 2) / side
        for side in (step, -step)
    )
    tangent = 0.5 * (ahead + behind)
    return 0.5 * (tangent + tangent.swapaxes(1, 2)), np.abs(ahead - behind).max(axis=(1, 2)) > 1e-3
