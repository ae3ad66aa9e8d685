"""Automatic gains. docs/gains.md explains the rules."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.core.differences import derivative
from atf_ros.robots.plant import Plants
from atf_ros.tuning.closed_loop import ClosedLoop
from atf_ros.tuning.hessian import HessianBlocks, OperatingPoint
from atf_ros.tuning.imbalance import stable_alpha1
from atf_ros.tuning.landscape import Landscape
from atf_ros.tuning.mixing import (
    SHARE_WITH_MOMENTUM,
    inertia,
    mixing_poles,
    most_momentum,
    peak_response,
    safe_alpha2,
    share_per_tick,
    slowest_decay,
)
from atf_ros.tuning.stationary import StationarySearch

#: α₁ × curvature × the plant's response time, for the paper's ideal robots and for anything else.
#: 1/4 is critically damped, and any plant is safe up to about 1.
IDEAL_LOOP_GAIN, CAUTIOUS_LOOP_GAIN = 0.65, 0.4
#: The least distance from -1 of the loop that runs through the tracker, on a Nyquist plot.
TRACKER_MARGIN = 0.4
#: Ticks by which a live robot's pose, reference and command trail the stepped engine's.
LIVE_LAG_TICKS = 1.5
#: The law's and the tracker's integral, as a share of a slowest mode. 1/4 damps it critically.
INTEGRAL_SHARE = 0.4
#: Automatic momentum is one of these. It aims to make the graph's slowest mode this share of
#: α₁ × curvature, beyond which the team would settle no sooner.
MOMENTA, MIXING_SHARE = (0.9, 0.85, 0.8, 0.7, 0.6, 0.5), 0.7

#: A curvature below this share of the largest is flat, and one below this share of the slope is
#: only the rounding error of a linear cost.
_FLAT, _LINEAR = 3e-4, 1e-6
#: Barriers on the way lower α₁ to no less than this share of what the optimum allows.
_PAST_BARRIERS = 0.5
#: Stands in for the response time of a user's plant, in s, where the cost is not known.
_PLANT_RESPONSE = 0.5
_OPERATING_POINTS = 3
_MOST_DIRECTIONS = 32
# Frequencies at which that loop is tried: as multiples of a mode's size, and about its resonance
# as multiples of its width.
_SWEEP, _RESONANCE = np.geomspace(0.03, 100.0, 36), np.linspace(-4.0, 4.0, 17)


class Ceilings(NamedTuple):
    """The largest α₁ that leaves a safe margin to each loop. Infinite where there is no limit."""

    plant: float
    tracker: float


def curvature(landscape: Landscape) -> float:
    """Return L, the team cost's largest curvature at the optimum that the start leads to.

    A cost that is flat there, or has no optimum, gives its slope at the start, or else 1.
    """
    points = landscape.operating_points(1)
    largest = float(points[-1].by_input.spectrum[0][-1]) if points else 0.0
    slope = float(np.abs(landscape.gradient(landscape.descent()[0])).max())
    if largest > _LINEAR * slope:
        return rounded(largest, 3)
    return rounded(slope, 3) if 0.0 < slope < math.inf else 1.0


def least_curvature(landscape: Landscape, largest: float) -> float:
    """Return the least curvature at the optimum, leaving out directions that are flat."""
    u = landscape.descent()[-1]
    # Short of the optimum, a direction that symmetry makes flat still has some curvature.
    found = StationarySearch(landscape.costs, landscape.plants, largest, 1e-6).nearest(u)
    point = landscape.operating_point(found.u if found and found.is_stationary else u)
    values = np.zeros(0) if point is None else point.by_input.spectrum[0]
    return min(rounded(float(values[values > _FLAT * largest].min(initial=largest)), 2), largest)


def automatic_integral(loop: ClosedLoop, landscape: Landscape, least: float) -> float:
    """Return a, in 1/s: slower than the slowest mode, and than the tracker if it matters."""
    rate = loop.alpha1 * least
    if any(point.by_input.powers()[1:].any() for point in landscape.operating_points(1)):
        rate = min(rate, slowest_decay(loop))
    return rounded(INTEGRAL_SHARE * rate, 2)


def implied_curvature(loop: ClosedLoop) -> float:
    """Return the L for which the loop's α₁ would be the automatic one, where no L is known."""
    response = _PLANT_RESPONSE
    if loop.fleet is not None:
        response = float((1.0 / loop.fleet.column("gain") + loop.fleet.column("lag")).max())
    response += (1.0 + LIVE_LAG_TICKS) / float(loop.rates.min())
    return rounded(CAUTIOUS_LOOP_GAIN / (loop.alpha1 * response), 2)


def tracker_integral(loop: ClosedLoop, integral: float) -> float:
    """Return b, in 1/s: the law's `integral`, unless the graph is too slow for that."""
    if not integral or not loop.tracker_class.supports_integral:
        return 0.0
    return min(integral, rounded(INTEGRAL_SHARE * slowest_decay(loop), 2))


def automatic_momentum(loop: ClosedLoop, landscape: Landscape, largest: float) -> float:
    """Return the largest useful heavy-ball β that keeps the damping and α₁'s margin."""
    if not loop.tracker_class.supports_momentum or loop.radio is not None:
        return 0.0
    if share_per_tick(loop, loop.alpha2) > SHARE_WITH_MOMENTUM:
        return 0.0
    whole = replace(loop, momentum=0.0, lasting_links=None)
    slowest, allowed = slowest_decay(whole), math.nan
    for momentum in MOMENTA:
        accelerated = slowest / (1.0 - momentum)
        underdamped = 4.0 * accelerated * inertia(replace(loop, momentum=momentum)) > 1.0
        if momentum > most_momentum(loop):
            continue
        if underdamped or accelerated > MIXING_SHARE * loop.alpha1 * largest:
            continue
        if math.isnan(allowed):
            plain = alpha1_ceilings(replace(loop, momentum=0.0), loop.alpha2, landscape)
            allowed = min(plain.tracker, loop.alpha1)
        ceilings = alpha1_ceilings(replace(loop, momentum=momentum), loop.alpha2, landscape)
        if ceilings.tracker >= allowed:
            return momentum
    return 0.0


def automatic_gains(loop: ClosedLoop, landscape: Landscape | None = None) -> tuple[float, float]:
    """Return α₁ and α₂. If just one of the loop's own is NaN, the other is kept."""
    one_is_given = math.isnan(loop.alpha1) != math.isnan(loop.alpha2)
    alpha1, alpha2 = (loop.alpha1, loop.alpha2) if one_is_given else (math.nan, math.nan)
    if math.isnan(alpha2):
        alpha2 = rounded(safe_alpha2(loop), 2)
    if math.isnan(alpha1):
        landscape = landscape or Landscape(loop)
        ceiling, scale = min(alpha1_ceilings(loop, alpha2, landscape)), curvature(landscape)
        alpha1 = ceiling if ceiling * scale < 1e4 else 1.0 / scale
        alpha1 = rounded(stable_alpha1(loop, alpha1, alpha2, landscape), 2)
    return alpha1, alpha2


def alpha1_ceilings(
    loop: ClosedLoop, alpha2: float, landscape: Landscape | None = None
) -> Ceilings:
    """Return the limits on α₁ that hold all the way from the start to the optimum."""
    landscape = landscape or Landscape(loop)
    poles, peak = mixing_poles(loop, alpha2) / (1.0 - loop.momentum), peak_response(loop, alpha2)
    sampling = (1.0 + LIVE_LAG_TICKS) / loop.rates[landscape.agents] + loop.law_lag
    found = []
    for point in landscape.operating_points(_OPERATING_POINTS):
        if landscape.plants is not None:
            response = (
                sampling + _response_times(landscape.plants, point) + landscape.step_responses
            )
            allowed = np.full(len(response), CAUTIOUS_LOOP_GAIN)
        else:
            assert loop.fleet is not None
            fleet = loop.fleet.select(landscape.agents)
            response = sampling + 1.0 / fleet.column("gain") + fleet.column("lag")
            ideal = ~fleet.column("has_limits") & (fleet.column("lag") == 0)
            allowed = np.where(ideal, IDEAL_LOOP_GAIN, CAUTIOUS_LOOP_GAIN)
        load = float((_stiffness(point.by_input, peak) * response / allowed).max())
        tracker = _tracker_ceiling(point.by_input, poles, inertia(loop), float(response.max()))
        found.append((1.0 / load if load else math.inf, tracker))
    ceilings = np.min([*found, (math.inf, math.inf)], axis=0)
    if found and landscape.has_barrier:
        # Beside a barrier the curvature has no bound, and agents shorten their own steps there.
        ceilings = np.maximum(ceilings, _PAST_BARRIERS * np.array(found[-1]))
    return Ceilings(*ceilings.tolist())


def _stiffness(hessian: HessianBlocks, peak: float) -> Array:
    """The largest curvature that each agent sees, whether the tracker is ahead or behind, (N,)."""
    own, cross, squared = hessian.powers()
    effective = np.stack([own + share * cross + share**2 * squared for share in (0.0, 1.0, peak)])
    values = np.linalg.eigvalsh(effective)
    # Negative curvature cannot cause oscillation, but where there is no other, it sets the scale.
    stiffness = np.maximum(values[..., -1], -0.25 * values[..., 0]).max(axis=0)
    if not stiffness.any():
        return np.full(len(own), max(hessian.spectrum[0][-1], 0.0))
    return stiffness * max(1.0, hessian.spectrum[0][-1] / stiffness.max())


def _response_times(plants: Plants, point: OperatingPoint) -> Array:
    """How late, in s, the part of each plant's state that the cost sees follows its input.

    With F = ∂p/∂x and H = ∂h/∂u, the state trails h(u) by (jω - F)⁻¹ H u'. For a first-order
    plant the result is its time constant. It is 0 for one with a free coordinate.
    """
    assert point.steady_jacobian is not None
    drift = derivative(lambda x: plants.dynamics(x, point.u), plants.steady_state(point.u))
    powers = point.by_state.powers()
    times = np.zeros(len(drift))
    for agent, n in enumerate(plants.state_sizes):
        own_drift, steady = drift[agent, :n, :n], point.steady_jacobian[agent, :n]
        if plants.free[agent].any() or not np.isfinite(own_drift).all():
            continue
        poles = np.linalg.eigvals(own_drift)
        if poles.real.max() >= 0.0:
            continue  # No gain helps a plant that does not settle, and atf check names it.
        frequencies = np.concatenate(([0.0], np.abs(poles.imag), np.abs(poles), np.abs(poles) / 2))
        resolvents = np.linalg.inv(1j * frequencies[:, None, None] * np.eye(n) - own_drift)
        seen = steady.T @ np.stack((powers[0, agent], powers[:, agent].sum(axis=0)))[:, :n, :n]
        at_rest = np.linalg.norm(seen @ steady, 2, axis=(-2, -1)).max()
        trailing = np.linalg.norm(seen[:, None] @ resolvents @ steady, 2, axis=(-2, -1)).max()
        times[agent] = trailing / at_rest if at_rest > 0.0 else -1.0 / poles.real.max()
    return times


def _tracker_ceiling(
    hessian: HessianBlocks, poles: Array, inertia_time: float, response: float
) -> float:
    """The least α₁ at which a loop α₁ (a + b W + c W²) / (s (τ s + 1)) loses its margin.

    There is one for each direction of moving and each mode p, for which W = m/(m + p), with
    m = s (1 + s × `inertia_time`), the inertia that momentum adds.
    """
    if not len(poles):
        return math.inf
    p = poles[:, None]
    sweep = np.abs(p) * _SWEEP
    s = 1j * np.hstack((sweep, -sweep, p.real * (_RESONANCE + 0.01) - p.imag))
    if inertia_time:
        resonances = np.sqrt(np.abs(p) / inertia_time) + 0.5 * _RESONANCE / inertia_time
        s = np.hstack((s, 1j * np.maximum(resonances, 0.03 * np.abs(p))))
    m = s * (1.0 + inertia_time * s)
    share, plant = (m / (m + p)).ravel(), (1.0 / (s * (response * s + 1.0))).ravel()
    loops = _directions(hessian) @ np.stack((plant, plant * share, plant * share**2))
    # |1 + α₁ loop| = margin is a quadratic in 1/α₁, and its larger root is met first.
    slack = 1.0 - TRACKER_MARGIN**2
    discriminant = loops.real**2 - slack * (loops.real**2 + loops.imag**2)
    met = (discriminant > 0.0) & (loops.real < 0.0)
    if not met.any():
        return math.inf
    return slack / float((np.sqrt(discriminant[met]) - loops.real[met]).max())


def _directions(hessian: HessianBlocks) -> Array:
    """Rows of a, b and c, for each agent's principal directions and the team's flattest one."""
    powers = hessian.powers()
    # Generic combinations have repeated eigenvalues only where any eigenvector will do.
    combinations = np.tensordot([[1.0, 0.013, 0.007], [0.007, -0.41, 1.0]], powers, axes=1)
    vectors = np.linalg.eigh(combinations)[1]
    rows = np.einsum("bink,pinm,bimk->bikp", vectors, powers, vectors).reshape(-1, 3)
    if len(rows) > 3 * _MOST_DIRECTIONS:
        coupling = np.abs(rows[:, 1:]).sum(axis=1)
        floor = 1e-6 * np.abs(rows).max() + 1e-300
        scores = (coupling, coupling / (np.abs(rows[:, 0]) + floor), -rows.sum(axis=1))
        rows = rows[np.unique(np.argsort(scores, axis=1)[:, -_MOST_DIRECTIONS:])]
    return np.vstack((rows, hessian.powers_along(hessian.spectrum[1])))


def rounded(value: float, digits: int) -> float:
    """Round to so many significant digits, in the same way on every host."""
    # The nudge moves round numbers such as 0.125 off the ties, where hosts could round apart.
    return float(f"{value * (1.0 + 1e-4 * math.pi):.{digits}g}")
