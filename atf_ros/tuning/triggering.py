"""The event trigger's thresholds, and its heartbeat."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from atf_ros.core.arrays import Array, row_norms
from atf_ros.core.law import estimate
from atf_ros.core.measures import truth
from atf_ros.core.trigger import TriggerRule
from atf_ros.exceptions import UserCodeError
from atf_ros.tuning.closed_loop import ClosedLoop
from atf_ros.tuning.landscape import Landscape

#: A change is sent if it could move a goal by this share of the tolerance, or of the hold band.
_OF_TOLERANCE, _OF_HOLD = 0.1, 0.3
#: Stands in for a tolerance of 0, and for a coarser one.
_COARSEST = 1e-4
_LONGEST_HEARTBEAT = 1.0  # s
#: Heartbeats within `lost_after`: at least, and where loss comes in bursts.
_HEARTBEATS, _HEARTBEATS_IN_BURSTS = 5.0, 10.0
#: The chance that loss takes all of those, where a neighbour cannot ask for one that it misses.
_FALSE_ALARMS = 1e-6


def trigger_rule(
    loop: ClosedLoop, landscape: Landscape, least: float, tolerance: float, lost_after: float
) -> TriggerRule:
    """Return the rule for a cost whose least curvature is `least`."""
    hold = 0.0 if loop.fleet is None else float(loop.fleet.column("hold").min())
    distance = max(_OF_TOLERANCE * min(tolerance or _COARSEST, _COARSEST), _OF_HOLD * hold)
    path = landscape.descent()
    sensitivity = np.fmax(*(_sensitivity(landscape, u) for u in (path[0], path[-1])))
    sensitivity = np.where(np.isfinite(sensitivity), sensitivity, least)
    return TriggerRule(sensitivity, least * distance, _heartbeat(loop, lost_after))


def _heartbeat(loop: ClosedLoop, lost_after: float) -> float:
    network = loop.network
    beats = _HEARTBEATS_IN_BURSTS if network.burst else _HEARTBEATS
    if (network.burst or not loop.tracker_class.requests_heartbeats) and 0.0 < network.loss < 1.0:
        beats = max(beats, math.log(_FALSE_ALARMS) / math.log(network.loss))
    return max(min(lost_after / beats, _LONGEST_HEARTBEAT), 1.0 / float(loop.rates.min()))


def _sensitivity(landscape: Landscape, u: Array) -> Array:
    """The most that a unit of each entry of (w, z) changes an agent's gradient, at inputs u."""
    costs, x = landscape.costs, landscape.state(u)
    found = np.full(2 * costs.phi(x).shape[1], np.nan)
    with np.errstate(all="ignore"), suppress(UserCodeError):
        offset = truth(costs, x).offset
        estimates, gradient = estimate(costs, x, offset)
        size = np.abs(offset).max(axis=0) + np.abs(estimates).max(axis=0)
        steps = (0.1 if landscape.noisy else 1e-4) * np.where(size > 0.0, size, 1.0)
        for entry, nudge in enumerate(np.diag(steps)):
            change = estimate(costs, x, offset + nudge)[1] - gradient
            if landscape.plants is not None:
                change = landscape.plants.pull_back(u, change)
            found[entry] = row_norms(change).max() / steps[entry]
    return found
