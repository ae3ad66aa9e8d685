"""Runs an engine to its verdict."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from atf_ros.core.costs import Costs
from atf_ros.core.separation import SMALL_TEAM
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


class Engine(Protocol):
    """A simulated team."""

    costs: Costs
    timeline: Timeline
    resolution: float  # s, by which `advance_to` may miss its time

    def advance_to(self, time: float, interrupted: Callable[[], bool] = lambda: False) -> None:
        """Run until about `time`, in s, or until `interrupted`."""

    def state(self) -> TeamState:
        """Return the team as it is now."""


def make_engine(scenario: Scenario, continuous: bool = False) -> Engine:
    """Return the stepped engine, or the one that solves the paper's equations."""
    if continuous:
        from atf_ros.sim.continuous import ContinuousEngine

        return ContinuousEngine(scenario)
    return SteppedEngine(scenario)


def run(
    scenario: Scenario,
    engine: Engine,
    on_sample: Callable[[Sample], None] = lambda sample: None,
    interrupted: Callable[[], bool] = lambda: False,
) -> dict[str, Any]:
    """Run to the verdict, or until `interrupted`, and return the summary."""
    evaluator = Evaluator(scenario, engine.costs)
    period = 1.0 / float(scenario.rates.max())
    gap = LIVELY_GAP if _is_lively(scenario) else CALM_GAP
    # A diverging run overflows on its way to being reported.
    with np.errstate(over="ignore", invalid="ignore"):
        while True:
            sample = evaluator.observe(engine.state())
            on_sample(sample)
            now = sample.state.time
            status = evaluator.verdict(more_to_come=not engine.timeline.finished)
            if status is None and now >= scenario.duration - engine.resolution:
                status = evaluator.final_status()
            if status is None and interrupted():
                status = "interrupted"
            if status is not None:
                break
            engine.advance_to(_next_sample_time(scenario, now, period, gap), interrupted)
    return {**evaluator.summary(status), "notes": closing_notes(scenario, status, sample)}


def _is_lively(scenario: Scenario) -> bool:
    """Whether anything but the law moves the team, or may keep it from its way."""
    models = () if scenario.fleet is None else scenario.fleet.models
    limited = any(model.has_limits or model.safety or model.hold or model.noise for model in models)
    return limited or bool(scenario.disturbance or scenario.is_moving)


def _next_sample_time(scenario: Scenario, now: float, period: float, gap: float) -> float:
    times = [event.at for event in scenario.events]
    last_event = max((at for at in times if at <= now), default=0.0)
    next_event = min((at for at in times if at > now + period), default=scenario.duration)
    longest = max(gap, min(scenario.duration, 10.0 * now) / MOST_QUIET_SAMPLES)
    share = SAMPLE_SPACING if scenario.size <= SMALL_TEAM else LARGE_TEAM_SPACING
    spacing = max(period, min(share * (now - last_event), longest))
    return min(now + spacing, next_event, scenario.duration)
