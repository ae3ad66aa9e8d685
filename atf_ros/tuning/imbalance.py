"""Ratio consensus on an unbalanced graph, where the weights c settle far from 1.

An agent with a small c overstates its own moves by 1/c, and passes mass on only now and then. The
graph's modes do not show that, so the whole loop is linearised:

    s = (w + J x)/c,    r = (z + Bᵀ x + C s)/c,
    x' = -α₁ (A x + B s + Jᵀ r),    (w, z)' = -Q (s, r)
"""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array, Indices
from atf_ros.core.trackers.ratio import WEIGHT_FLOOR
from atf_ros.tuning.closed_loop import ClosedLoop
from atf_ros.tuning.hessian import HessianBlocks
from atf_ros.tuning.landscape import Landscape
from atf_ros.tuning.mixing import transit_factor

#: The loop must be stable at this many times α₁, which allows for delay and the plant's lag.
_GAIN_MARGIN = 2.0
_MOST_HALVINGS = 10
#: Dense matrices are formed for up to this many states of the loop, and this many robots.
_MOST_STATES, _MOST_ROBOTS = 600, 2000
#: A weight below this is short.
_SHORT = 0.5


def stable_alpha1(loop: ClosedLoop, alpha1: float, alpha2: float, landscape: Landscape) -> float:
    """Return `alpha1`, halved as often as the weights require."""
    if not _is_unbalanced(loop) or (hessian := _small_hessian(loop, landscape)) is None:
        return alpha1
    descent, mixing = _linearised(loop, alpha2, hessian)
    for halvings in range(_MOST_HALVINGS):
        poles = np.linalg.eigvals(
            np.vstack((_GAIN_MARGIN * alpha1 / 2**halvings * descent, mixing))
        )
        if poles.real.max() < 1e-7 * np.abs(poles).max():
            return alpha1 / 2**halvings
    return alpha1  # The cost itself curves down here, and no gain changes that.


def unchecked_robots(loop: ClosedLoop, landscape: Landscape) -> Indices:
    """Return the robots whose weight may run short, in a team too large for `stable_alpha1`."""
    if not _is_unbalanced(loop) or _small_hessian(loop, landscape) is not None:
        return np.zeros(0, dtype=int)
    if loop.size > _MOST_ROBOTS:
        return np.flatnonzero(loop.graph.in_degree < loop.graph.out_degree)
    return np.flatnonzero(_steady_mixing(loop)[0] < _SHORT)


def _is_unbalanced(loop: ClosedLoop) -> bool:
    return loop.tracker_class.divides_by_weight and len(loop.graph.unbalanced()) > 0


def _small_hessian(loop: ClosedLoop, landscape: Landscape) -> HessianBlocks | None:
    if not (points := landscape.operating_points(1)) or len(landscape.agents) < loop.size:
        return None
    count, inputs, d = points[-1].by_input.mixed.shape
    return points[-1].by_input if count * (inputs + 2 * d) <= _MOST_STATES else None


def _steady_mixing(loop: ClosedLoop) -> tuple[Array, Array]:
    """Return the weights c at rest, (N,), and the Laplacian of the mass that then flows, (N, N)."""
    adjacency = loop.graph.adjacency().toarray()
    laplacian = np.diag(adjacency.sum(axis=0)) - adjacency
    # Each agent sends in proportion to the Laplacian's null vector, here scaled to a mean of 1.
    sent = np.linalg.solve(laplacian + 1.0 / loop.size, np.ones(loop.size))
    for _ in range(20):
        sent /= np.maximum(sent, WEIGHT_FLOOR).mean()
    return np.maximum(sent, WEIGHT_FLOOR), laplacian * sent


def _linearised(loop: ClosedLoop, alpha2: float, hessian: HessianBlocks) -> tuple[Array, Array]:
    """Return x'/α₁ and (w, z)', as matrices on the state (x, w, z)."""
    from scipy.linalg import block_diag

    weights, laplacian = _steady_mixing(loop)
    transit = transit_factor(loop, alpha2)
    count, inputs, d = hessian.mixed.shape
    own, mixed, shared, jacobian = (
        block_diag(*blocks)
        for blocks in (hessian.own, hessian.mixed, hessian.shared, hessian.jacobian)
    )
    x, w, z = np.split(np.eye(count * (inputs + 2 * d)), [count * inputs, count * (inputs + d)])
    held = np.repeat(np.maximum(weights / transit, WEIGHT_FLOOR), d)[:, None]
    s = (w + jacobian @ x) / held
    r = (z + mixed.T @ x + shared @ s) / held
    flow = np.kron(laplacian, np.eye(d)) / (alpha2 * transit)
    return -(own @ x + mixed @ s + jacobian.T @ r), -np.vstack((flow @ s, flow @ r))
