"""Predicts whether and when a team settles, from a short simulation."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.core.measures import differentiates_noise
from atf_ros.results.divergence import scale_weight
from atf_ros.results.evaluation import USUAL_TOLERANCE
from atf_ros.results.sample import Sample
from atf_ros.scenario.keys.events import lasting_links
from atf_ros.scenario.model import Scenario
from atf_ros.sim.robot_world import needs_robots
from atf_ros.sim.run import make_engine, run
from atf_ros.studies.check.effort import simulated_time
from atf_ros.tuning.gains import alpha1_ceilings
from atf_ros.tuning.landscape import Landscape
from atf_ros.tuning.mixing import share_per_tick, slowest_decay

#: The forecast may go on to this many times the scenario's duration, to find how long it needs.
_OVERTIME = 20.0
#: The error is falling if its peaks shrink by this factor, from one third of the run to the next.
_FALLING = 1.5
#: A split team that stands still this long after the last change, in s, stays split.
_REST = 10.0
#: An extrapolated time may be wrong by this ratio.
_EXTRAPOLATION_ERROR = 1.5


class Forecast(NamedTuple):
    """How a run will end. Times are in s."""

    outcome: str  # settles, blocked, diverges, unsettled, split, faults, noisy or unknown
    time: float  # when it will; infinite if unsettled
    simulated: float  # how much of the run was simulated; the rest is extrapolated
    in_time: bool  # whether it settles within the scenario's duration
    parts: int = 1  # of the team, where the simulation ended
    point: str | None = None  # the kind at which it settles
    fault: str = ""  # the first, with the robot's name


def forecast(
    scenario: Scenario, effort: float | None = None, landscape: Landscape | None = None
) -> Forecast:
    """Simulate without disturbance or accidents for `effort` s of work, then extrapolate.

    A unicycle diverges in a way that no linearisation shows, so only a simulation can tell. A cost
    that changes with time never settles, so it is held as it is at the start.
    """
    events = tuple(
        event
        for event in scenario.events
        if event.at <= scenario.duration and event.action != "fault"
    )
    costs = scenario.costs.select(scenario.everyone)
    costs.clock.is_stopped, costs.clock.is_read = True, False
    nominal = replace(
        scenario,
        costs=costs,
        disturbance=0.0,
        tolerance=scenario.tolerance or USUAL_TOLERANCE,
        duration=max(_OVERTIME * scenario.duration, 2400.0),
        events=events,
        lasting_links=lasting_links(scenario.graph, events),
    )
    history: list[tuple[float, float]] = []
    until, positions, stays_split = simulated_time(nominal, effort), nominal.start, False

    def record(sample: Sample) -> None:
        nonlocal positions, stays_split
        state = sample.state
        history.append((state.time, (sample.unscaled or sample.errors).e_opt))
        is_still, positions = np.abs(state.x - positions).max() < USUAL_TOLERANCE, state.x
        is_late = state.time > last_change(nominal) + _REST
        stays_split = bool(nominal.radio and sample.parts > 1 and is_still and is_late)

    engine = make_engine(nominal)
    summary = run(nominal, engine, record, lambda: stays_split or engine.costs.clock.now >= until)
    times, errors = np.array(history).T
    now, status, landscape = float(times[-1]), summary["status"], landscape or Landscape(nominal)
    saw_it_all, unknown = now >= scenario.duration, Forecast("unknown", math.inf, now, False)
    if nominal.chosen_law.kind is not None and summary.get("faults"):
        return Forecast("faults", now, now, False, fault=summary["notes"][0])
    if differentiates_noise(nominal.costs, nominal.start):
        return unknown._replace(outcome="noisy")
    if nominal.radio is not None and summary["parts"] > 1 and status != "diverged":
        split = Forecast("split", math.inf, now, False, summary["parts"])
        return split if stays_split or saw_it_all else unknown
    if status == "converged":
        return Forecast("settles", now, now, now <= scenario.duration, point=summary["point"])
    if status in ("blocked", "diverged"):
        return Forecast("blocked" if status == "blocked" else "diverges", now, now, False)
    is_linear = not (nominal.chosen_law.kind or costs.aggregate or any(e.outcome for e in events))
    if (needs_robots(nominal) or not is_linear) and not saw_it_all:
        return unknown  # Nothing predicts the rest, nor robots that queue or follow a route.
    when = _extrapolate(nominal, landscape, times, errors)
    if when == math.inf:
        is_expected_to = not saw_it_all and _expected_rate(nominal, landscape) > 0.0
        return unknown if is_expected_to else Forecast("unsettled", when, now, False)
    if not saw_it_all and scenario.duration < when < _EXTRAPOLATION_ERROR * scenario.duration:
        return unknown._replace(time=when)
    return Forecast("settles", when, now, when <= scenario.duration)


def last_change(scenario: Scenario) -> float:
    """Return the time of the last event or waypoint, in s."""
    waypoints = (float(rows[-1, 0]) for rows in scenario.waypoints.values())
    return max([0.0, *waypoints, *(event.at for event in scenario.events)])


def _extrapolate(scenario: Scenario, landscape: Landscape, times: Array, errors: Array) -> float:
    """When the error will reach the tolerance; infinite if it is not on its way there."""
    now, changes_until = float(times[-1]), last_change(scenario)
    unchanged_since = max((event.at for event in scenario.events if event.at < now), default=0.0)
    if now > changes_until:
        unchanged_since = changes_until
    third = (now - unchanged_since) / 3.0
    earlier = errors[(times >= now - 2.0 * third) & (times <= now - third)].max(initial=0.0)
    later = errors[times >= now - third].max()
    target = _target_error(scenario, landscape)
    seen = math.log(earlier / later) / third if earlier > _FALLING * later > 0.0 else 0.0
    expected = _expected_rate(scenario, landscape)
    # The slowest mode shows only after a few of its time constants. Before then, trust the theory.
    rate = expected if 0.0 < expected * third < 1.0 else seen
    if now < changes_until:
        if not (rate or expected or later < target):
            return math.inf
        # Take each change to disturb the team as much as the start did.
        reached = times[errors < target]
        if len(reached):
            return changes_until + float(reached[0])
        return changes_until + math.log(max(errors.max() / target, 1.0)) / (rate or expected)
    if not rate:
        return math.inf
    return max(now, now - third + math.log(max(later / target, 1.0)) / rate)


def _target_error(scenario: Scenario, landscape: Landscape) -> float:
    """The unscaled e_opt of a team within the tolerance, or inside its hold bands."""
    hold = 0.0 if scenario.fleet is None else float(np.linalg.norm(scenario.fleet.column("hold")))
    weight, points = scale_weight(scenario), landscape.operating_points(1)
    values = points[-1].by_input.spectrum[0] if points else np.zeros(0)
    flattest = values[values > 1e-4 * scenario.curvature].min(initial=scenario.curvature)
    by_tolerance = scenario.tolerance * min(1.0, weight * float(flattest))
    return max(by_tolerance, hold * weight * scenario.curvatures.for_resting)


def _expected_rate(scenario: Scenario, landscape: Landscape) -> float:
    """The slowest linear mode's decay in 1/s, or 0 for gains too high for that to be trusted."""
    if scenario.chosen_law.kind is not None:
        return 0.0
    aggressive = scenario.alpha1 > 1.6 * min(alpha1_ceilings(scenario, scenario.alpha2, landscape))
    points = landscape.operating_points(2)
    if aggressive or share_per_tick(scenario, scenario.alpha2) >= 1.0 or not points:
        return 0.0
    hessian = points[-1].by_input
    # A direction in which the cost is flat leaves no error to decay, but a slope never ends.
    values, flattest = hessian.spectrum
    curvatures = values[values > 1e-4 * scenario.curvature]
    first, last = (
        landscape.costs.projected(point.u, landscape.gradient(point.u), scenario.curvature)
        for point in (points[0], points[-1])
    )
    slopes = abs(np.vdot(last, flattest)) > 1e-2 * np.linalg.norm(first)
    if not len(curvatures) or (len(curvatures) < len(values) and slopes):
        return 0.0
    rates = [scenario.alpha1 * float(curvatures[0])]
    if scenario.integral:
        rates = [min(0.5 * rates[0], scenario.integral)]
    if hessian.powers()[1:].any():
        rates.append(slowest_decay(scenario, lag_ticks=0.0))
    if scenario.fleet is not None:
        rates.append(0.25 * float(scenario.fleet.column("gain").min()))
    return min(rates)
