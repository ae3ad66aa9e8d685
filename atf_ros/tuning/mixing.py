"""How quickly a tracker may, and does, reach consensus over its graph."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from atf_ros.core.arrays import Array, Mask
from atf_ros.core.graph import Graph
from atf_ros.core.impairments import NetworkImpairments
from atf_ros.core.trackers.ratio import WEIGHT_FLOOR
from atf_ros.tuning.closed_loop import ClosedLoop
from atf_ros.tuning.lanczos import lanczos

#: Ticks that a live message may take, beyond the stepped engine's one. On average it waits only
#: half a tick for its receiver, so this leaves a whole tick for the radio.
_TRANSIT_TICKS = 0.5
#: The largest share per tick at which the most momentum allowed is stable for any delay, live too.
SHARE_WITH_MOMENTUM = 0.375

# Up to this many robots, every eigenvalue of the Laplacian is computed.
_EXACT_SIZE = 200
_MOST_MODES = 12


def share_per_tick(loop: ClosedLoop, alpha2: float) -> float:
    """Return the largest period × degree / α₂: how far one tick moves an agent's estimates."""
    degree = loop.graph.out_degree if loop.radio is None else 1.0
    return float((degree / loop.rates).max()) / alpha2


def safe_alpha2(loop: ClosedLoop) -> float:
    """Return the smallest α₂ that is safe on a live network, in s.

    `flow` and `plain` are stable for any delay while the share per tick is below 1. Live, the
    share is 4/3 of the nominal one, and twice that on a late tick, so a third is safe. `ratio`
    must also keep most of its weight in the agents, and not in transit.
    """
    share = 1.0 / 3.0
    if loop.tracker_class.divides_by_weight:
        share = 1.0 / (4.0 + 2.0 * _delay_ticks(loop))
    return share_per_tick(loop, 1.0) / share or 1.0


def most_momentum(loop: ClosedLoop) -> float:
    """Return the largest β that was found stable on such a network.

    Delay alone does no harm, nor do gaps between messages. Together they undamp the quickest modes.
    Jitter makes gaps too, since a message that has been overtaken is dropped, and so does the
    trigger. Unequal rates beat against each other, which can pump a mode.
    """
    network, rate = loop.network, float(loop.rates.max())
    late, jitter = (network.delay + 0.5 * network.jitter) * rate, network.jitter * rate
    if late >= 5.0 and math.hypot(jitter / 4.0, network.loss / 0.4) > 1.0:
        return 0.6
    has_gaps = loop.is_triggered or math.hypot(jitter / 3.0, network.loss / 0.25) > 1.0
    return 0.8 if (late >= 2.0 and has_gaps) or loop.rates.min() < rate else 0.9


def outlasting_bursts(network: NetworkImpairments, link_count: int) -> float:
    """Return the silence, in s, that bursts of loss cause on any link only once in 10,000 s."""
    if not network.burst:
        return 0.0
    bursts = 10_000.0 * link_count * network.loss / network.burst
    return network.burst * math.log(max(bursts, 1.0))


def peak_response(loop: ClosedLoop, alpha2: float) -> float:
    """Return the most that a sudden change in φ moves an agent's estimate: 1/c for `ratio`."""
    if not loop.tracker_class.divides_by_weight:
        return 1.0
    if loop.network.burst or len(loop.graph.unbalanced()):
        return 1.0 / WEIGHT_FLOOR
    return min(1.0 / WEIGHT_FLOOR, transit_factor(loop, alpha2, _TRANSIT_TICKS))


def mixing_poles(loop: ClosedLoop, alpha2: float, lag_ticks: float = _TRANSIT_TICKS) -> Array:
    """Return p, in 1/s, for a spread of the modes exp(-p t) in which disagreement dies away.

    They are complex where messages travel one way round a loop, and the slowest comes first. They
    leave out momentum, with which a mode obeys τ s² + s + p/(1 - β) = 0, where τ is the `inertia`.
    """
    if loop.radio is not None:
        # Robots may form any graph, and none mixes much more slowly than a path.
        slowest = (2.0 - 2.0 * np.cos(np.pi / max(loop.size, 2))) / 3.0
        modes = np.geomspace(slowest, 2.0, _MOST_MODES) + 0j
    else:
        modes = _modes(loop.graph)
        tracker = loop.tracker_class
        survives_events = tracker.exact_under_loss and not tracker.needs_every_robot
        if survives_events and loop.lasting_links is not None:
            modes = np.append(modes, _modes(loop.graph, loop.lasting_links))
    modes = modes[np.argsort(modes.real)]
    if len(modes) > _MOST_MODES:
        modes = modes[np.unique(np.geomspace(1, len(modes), _MOST_MODES).round().astype(int)) - 1]
    if not loop.tracker_class.divides_by_weight:
        ticks = _delay_ticks(loop) + lag_ticks
        return modes / alpha2 / (1.0 + 0.5 * ticks)
    period = 1.0 / float(loop.rates.min())
    per_tick = modes * period / alpha2
    # Stepping and delay both make a hop take a more regular time, so a wave round a loop lasts.
    transit = transit_factor(loop, alpha2, lag_ticks)
    damping = np.maximum(per_tick.real - 0.5 * per_tick.imag**2, 0.1 * per_tick.real)
    damping /= transit ** (2.0 * np.sin(np.angle(modes)) ** 2)
    return (damping + 1j * per_tick.imag) / (period * transit)


def inertia(loop: ClosedLoop, lag_ticks: float = _TRANSIT_TICKS) -> float:
    """Return τ, in s: how long momentum keeps a link's flow going."""
    hop = (1.0 + _delay_ticks(loop) + lag_ticks) / float(loop.rates.min())
    return hop * loop.momentum / (1.0 - loop.momentum)


def slowest_decay(loop: ClosedLoop, lag_ticks: float = _TRANSIT_TICKS) -> float:
    """Return the rate, in 1/s, at which the last disagreement dies away."""
    slowest = float(mixing_poles(loop, loop.alpha2, lag_ticks).real.min(initial=np.inf))
    if not loop.momentum:
        return slowest
    return min(slowest / (1.0 - loop.momentum), 0.5 / inertia(loop, lag_ticks))


def _delay_ticks(loop: ClosedLoop) -> float:
    """The mean age that loss and delay add to the latest message, in ticks."""
    network = loop.network
    loss = min(network.loss, 0.95)
    seconds = network.delay + 0.5 * network.jitter + loss * network.burst
    return seconds * float(loop.rates.max()) + loss / (1.0 - loss)


def transit_factor(loop: ClosedLoop, alpha2: float, lag_ticks: float = _TRANSIT_TICKS) -> float:
    """Ratio consensus's total weight, over the part that is not in transit."""
    return 1.0 + share_per_tick(loop, alpha2) * (_delay_ticks(loop) + lag_ticks)


def _modes(graph: Graph, usable: Mask | None = None) -> Array:
    """The Laplacian's nonzero eigenvalues, one of each conjugate pair; estimates if it is large."""
    keep = slice(None) if usable is None else usable
    if graph.size > _EXACT_SIZE:
        return _estimated_modes(graph, graph.adjacency(usable))
    adjacency = np.zeros((graph.size, graph.size))
    np.add.at(adjacency, (graph.target[keep], graph.source[keep]), graph.weight[keep])
    laplacian = np.diag(adjacency.sum(axis=0)) - adjacency
    modes = (np.linalg.eigvalsh if graph.is_symmetric else np.linalg.eigvals)(laplacian) + 0j
    rounding = 1e-12 * np.abs(modes).max()
    return modes[(modes.real > rounding) & (modes.imag > -rounding)]


def _estimated_modes(graph: Graph, adjacency: Any) -> Array:
    from scipy.sparse.csgraph import dijkstra

    two_way = (0.5 * (adjacency + adjacency.T)).tocsr()
    degree = np.asarray(two_way.sum(axis=1)).ravel()
    # On a long graph Lanczos would need thousands of steps to find the slowest mode, so it starts
    # from half a wave along the graph's length, which is nearly that mode.
    end = int(degree.argmax())
    for _ in range(2):
        hops = dijkstra(two_way, unweighted=True, indices=end)
        reached = np.isfinite(hops)
        hops[~reached] = 0.0
        end = int(hops.argmax())
    if not hops.any():
        return np.zeros(0, dtype=complex)
    wave = np.cos(np.pi * hops / hops.max())
    wave = (wave - wave[reached].mean()) * reached
    fastest = 2.0 * degree.max()

    def multiply(values: Array) -> Array:
        # The second term moves the consensus mode, which rounding revives, out of the way.
        return degree * values - two_way @ values + fastest * values[reached].mean() * reached

    decay = np.geomspace(lanczos(multiply, wave)[0][0], fastest, _MOST_MODES)
    if graph.is_symmetric:
        return decay + 0j
    # Assume the worst: the rim of the Gershgorin disc, where a one-way ring has its modes.
    return decay + 1j * np.sqrt(np.maximum(decay * (fastest - decay), 0.0))
