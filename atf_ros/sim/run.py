"""Runs an engine to its verdict."""

from __future__ import annotations

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, Protocol

import numpy as np

from atf_ros.core.arrays import Mask
from atf_ros.core.costs import Costs
from atf_ros.core.separation import SMALL_TEAM
from atf_ros.exceptions import InputError
from atf_ros.results.evaluation import Evaluator
from atf_ros.results.notes import closing_notes
from atf_ros.results.sample import Sample, TeamState
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.timeline import Timeline
from atf_ros.sim.stepped import SteppedEngine

#: Samples are this share of the time since the last event apart, so transients are seen closely.
#: A large team, whose single paths nobody follows, gets the second.
SAMPLE_SPACING, LARGE_TEAM_SPACING = 0.05, 0.1
#: The longest gap between samples, in s, of a team left to settle, and of one that is kept moving.
#: A sample costs as much as several steps.
CALM_GAP, LIVELY_GAP = 2.0, 0.5
#: However long the run, its quiet stretches take about this many samples.
MOST_QUIET_SAMPLES = 2000
#: Evenly spaced samples may hold this many numbers in all. Each sample counts as so many more.
MOST_RECORDED, _NUMBERS_A_SAMPLE = 100_000_000, 200


class Engine(Protocol):
    """A simulated team."""

    scenario: Scenario  # as `set` events have left it
    costs: Costs
    timeline: Timeline
    resolution: float  # s, by which `advance_to` may miss its time

    def advance_to(self, time: float, interrupted: Callable[[], bool] = lambda: False) -> None:
        """Run until about `time`, in s, or until `interrupted`."""

    def is_resting(self, active: Mask) -> bool:
        """Return whether each of these robots that has a hold band is inside it."""

    def faults(self) -> dict[int, str]:
        """Return the robots that a fault has stopped, and why."""

    def state(self) -> TeamState:
        """Return the team as it is now."""


def make_engine(scenario: Scenario, continuous: bool = False) -> Engine:
    """Return the stepped engine, or the one that solves the paper's equations."""
    for key in scenario.unset[:1]:
        raise InputError(
            f"sensors.{key}: a simulation has nothing to read; define sense in the problem, or "
            f"give each robot a value of {key}"
        )
    if continuous:
        from atf_ros.sim.continuous import ContinuousEngine

        return ContinuousEngine(scenario)
    return SteppedEngine(scenario)


def run(
    scenario: Scenario,
    engine: Engine,
    on_sample: Callable[[Sample], None] = lambda sample: None,
    interrupted: Callable[[], bool] = lambda: False,
    every: float | None = None,
    every_distance: bool = False,
) -> dict[str, Any]:
    """Run to the verdict, or until `interrupted`, and return the summary.

    With `every`, the samples that are `on_grid` are that many seconds apart.
    """
    evaluator = Evaluator(scenario, engine.costs, every_distance)
    period = 1.0 / float(scenario.rates.max())
    gap = LIVELY_GAP if _is_lively(scenario) else CALM_GAP
    can_rest = scenario.fleet is not None and scenario.fleet.column("hold").any()
    grid_time = 0.0 if every else math.inf
    # A diverging run overflows on its way to being reported.
    with np.errstate(over="ignore", invalid="ignore"):
        while True:
            evaluator.change_to(engine.scenario)
            sample = evaluator.observe(engine.state())
            now = sample.state.time
            if every:
                sample.on_grid = now >= grid_time - engine.resolution - 1e-9
                grid_time = every * (round(grid_time / every) + sample.on_grid)
            on_sample(sample)
            status = evaluator.verdict(more_to_come=not engine.timeline.finished)
            if status is None and now >= scenario.duration - engine.resolution:
                status = evaluator.final_status()
            if status is None and interrupted():
                status = "interrupted"
            if status is not None:
                break
            until = min(_next_sample_time(scenario, engine, now, period, gap), grid_time)
            until = min(until, max(evaluator.earliest_verdict(), now + period))
            pause = _or_on_fault(interrupted, engine, sample)
            engine.advance_to(until, _or_at_rest(pause, engine, sample) if can_rest else pause)
    return {**evaluator.summary(status), "notes": closing_notes(engine.scenario, status, sample)}


def check_every(scenario: Scenario, every: Any, continuous: bool, robots: int) -> None:
    """Refuse a spacing that is no time, or that asks too much of so many recorded robots."""
    if every is None:
        return
    if isinstance(every, bool) or not isinstance(every, Real) or not 0.0 < float(every) < math.inf:
        raise InputError(f"every: must be a number of seconds above 0, not {every!r}")
    each = scenario.start.shape[1] + scenario.reference.shape[1] + 3 * scenario.aggregate_size + 4
    samples = scenario.duration / float(every) + 1.0
    if samples * (robots * each + _NUMBERS_A_SAMPLE) > MOST_RECORDED:
        raise InputError(
            f"every: {samples:,.0f} samples of {robots:,} robots are too many to hold; raise it to "
            f"{1.1 * scenario.duration * (robots * each + _NUMBERS_A_SAMPLE) / MOST_RECORDED:.2g}, "
            "or shorten duration"
        )
    if not continuous and float(every) * scenario.rates.max() < 1.0 - 1e-9:
        tick = 1.0 / scenario.rates.max()
        raise InputError(f"every: {float(every):g} s is less than a tick, which is {tick:g} s")


def _or_on_fault(
    interrupted: Callable[[], bool], engine: Engine, last: Sample
) -> Callable[[], bool]:
    """Also stop at the tick in which a fault begins or ends, so that its time is exact."""
    return lambda: engine.faults().keys() != last.state.faults.keys() or interrupted()


def _or_at_rest(
    interrupted: Callable[[], bool], engine: Engine, last: Sample
) -> Callable[[], bool]:
    """Also stop at the tick in which the last robot comes to rest, or the first sets off again."""
    was_resting, active = engine.is_resting(last.state.active), last.state.active
    return lambda: engine.is_resting(active) != was_resting or interrupted()


def _is_lively(scenario: Scenario) -> bool:
    """Whether anything but the law moves the team, or may keep it from its way."""
    models = () if scenario.fleet is None else scenario.fleet.models
    limited = any(model.has_limits or model.safety or model.hold or model.noise for model in models)
    return limited or bool(scenario.disturbance or scenario.is_moving)


def _next_sample_time(
    scenario: Scenario, engine: Engine, now: float, period: float, gap: float
) -> float:
    times = [*(event.at for event in scenario.events), engine.timeline.moving_until]
    last_event = max((at for at in times if at <= now), default=0.0)
    next_event = min((at for at in times if at > now + period), default=scenario.duration)
    longest = max(gap, min(scenario.duration, 10.0 * now) / MOST_QUIET_SAMPLES)
    share = SAMPLE_SPACING if scenario.size <= SMALL_TEAM else LARGE_TEAM_SPACING
    spacing = max(period, min(share * (now - last_event), longest))
    return min(now + spacing, next_event, scenario.duration)
