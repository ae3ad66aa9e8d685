"""Everything that atf check says of a scenario."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath

from atf_ros.results.notes import NOISY_COST, on_point
from atf_ros.scenario.model import Scenario
from atf_ros.studies.check.assumptions import check_cost, check_plants
from atf_ros.studies.check.constraints import check_aggregate, check_constraints
from atf_ros.studies.check.derivatives import check_derivatives
from atf_ros.studies.check.finding import Finding
from atf_ros.studies.check.forecast import Forecast, forecast, last_change
from atf_ros.studies.check.network import check_network
from atf_ros.studies.check.stopping import check_stopping
from atf_ros.tuning.classification import kind_of_point
from atf_ros.tuning.gains import (
    alpha1_ceilings,
    automatic_gains,
    automatic_integral,
    least_curvature,
)
from atf_ros.tuning.landscape import Landscape
from atf_ros.tuning.mixing import SHARE_WITH_MOMENTUM, safe_alpha2, share_per_tick

#: A live tracker is unstable above about this share per tick, where a simulated one takes 1.
_LIVE_SHARE = 0.75
#: An α₁ this many times the automatic one leaves little margin.
_AGGRESSIVE = 2.0
#: The topic of the finding that the trial run was too short to tell.
UNDECIDED = "trial"


def check(scenario: Scenario, effort: float | None = None) -> Iterator[Finding]:
    """Yield findings, the quick ones first. `effort` is the work for each trial run, in s."""
    if scenario.is_blind or scenario.unset:
        yield from _without_the_cost(scenario)
        return
    landscape = Landscape(scenario)
    points = landscape.operating_points(3)
    law, free = scenario.chosen_law, landscape
    if scenario.costs.aggregate is not None:
        free = Landscape(replace(scenario, costs=scenario.costs.under(None)))
    findings = [
        *(check_network(scenario) if law.is_distributed else ()),
        *check_plants(scenario, points),
        *check_stopping(scenario),
        *check_derivatives(scenario, free),
        *check_cost(free, free.operating_points(3)),
        *check_aggregate(landscape),
        *check_constraints(scenario, landscape),
        *_on_moving(scenario),
    ]
    yield from findings
    if any(finding.level == "fail" for finding in findings):
        return
    prediction = forecast(scenario, effort, landscape)
    verdict = _on_settling(scenario, prediction)
    yield verdict
    if prediction.outcome in ("settles", "unknown"):
        yield from _on_point(scenario, landscape, prediction)
    if not law.is_built_in:
        text = "Its gains are not judged: this law is only tried in a simulation."
        yield Finding("note", "law", text)
    elif verdict.level != "fail":
        yield from _on_margins(scenario, landscape)
    elif prediction.outcome not in ("blocked", "split"):
        yield from _on_better_gains(scenario, landscape, prediction, effort)


def _without_the_cost(scenario: Scenario) -> Iterator[Finding]:
    if scenario.chosen_law.is_distributed:
        yield from check_network(scenario)
    yield from check_plants(scenario, [])
    yield from check_stopping(scenario)
    text = (
        "Could not tell whether the team settles: its cost is known only from its sensors. "
        "Define sense in the problem to rehearse it."
    )
    yield Finding("note", UNDECIDED, text)


def _on_point(scenario: Scenario, landscape: Landscape, prediction: Forecast) -> Iterator[Finding]:
    point, was_seen = prediction.point, prediction.simulated >= prediction.time
    if not (was_seen or scenario.events or scenario.waypoints or scenario.chosen_law.kind):
        end = landscape.descent()[-1]
        point = kind_of_point(landscape.costs, landscape.plants, scenario.curvature, end)
    if warning := on_point(point):
        basis = "" if was_seen else " This is judged from a plain descent, not from the trial run."
        yield Finding("fail" if was_seen else "note", "point", warning + basis)
    elif point and was_seen:
        yield Finding("ok", "point", "The team ends at a minimum of the cost.")


def _on_moving(scenario: Scenario) -> Iterator[Finding]:
    if not scenario.is_moving:
        return
    what = "The targets move" if scenario.waypoints else "The cost changes with time"
    if scenario.chosen_law.kind is not None:
        yield Finding("note", "moving", f"{what}, so the team may trail its optimum.")
    elif scenario.integral:
        text = f"{what}, and an integral of {scenario.integral:g} removes the lag."
        yield Finding("ok", "moving", text)
    else:
        text = f"{what}, so the team will trail its optimum. Try --set law.integral=auto."
        yield Finding("note", "moving", text)


def _on_settling(scenario: Scenario, prediction: Forecast) -> Finding:
    gains = f"With alpha1 = {scenario.alpha1:g} and alpha2 = {scenario.alpha2:g} the team"
    if not scenario.chosen_law.is_built_in:
        gains = f"With the law {PurePath(scenario.chosen_law.name).name} the team"
    if prediction.outcome == "faults":
        return Finding("fail", "law", prediction.fault)
    if prediction.outcome == "noisy":
        return Finding("note", UNDECIDED, f"Could not tell whether the team settles. {NOISY_COST}")
    if prediction.outcome == "unknown":
        text = (
            f"Could not tell whether the team settles within {scenario.duration:g} s: it was still "
            f"on its way after the first {prediction.simulated:.0f} s. Raise --effort, or run "
            "atf sim."
        )
        return Finding("note", UNDECIDED, text)
    if prediction.outcome == "diverges":
        return Finding("fail", "gains", f"{gains} runs away within {_about(prediction.time)} s.")
    if prediction.outcome == "blocked":
        text = (
            "The safety filter holds the team away from the optimum. Look for an optimum outside "
            "the arena, on an obstacle, or too close to another robot."
        )
        return Finding("fail", "safety", text)
    if prediction.outcome == "split":
        text = (
            f"The team ends split into {prediction.parts:,} parts (judged from its first "
            f"{prediction.simulated:.0f} s), and each optimises for itself. Raise graph.radius."
        )
        return Finding("fail", "graph", text)
    if prediction.outcome == "unsettled":
        simulated = _about(prediction.simulated)
        text = f"{gains} shows no sign of settling in {simulated} simulated seconds."
        return Finding("fail", "gains", text + _on_noise(scenario))
    text = f"{gains} settles {_when(prediction)}"
    if scenario.costs.clock.is_read:
        return Finding("ok", "gains", f"{text}, on the cost as it is at the start.")
    if scenario.disturbance:
        return Finding("ok", "gains", f"{text}, but for the error that the disturbance causes.")
    if last_change(scenario) >= scenario.duration:
        return Finding("ok", "gains", f"{text}. The run ends before the last change.")
    if prediction.in_time or scenario.tolerance == 0:
        return Finding("ok", "gains", f"{text}.")
    return Finding(
        "fail",
        "gains",
        f"{text}, but the run ends at {scenario.duration:g} s. "
        f"Try --set duration={_about(1.5 * prediction.time)}.",
    )


def _on_noise(scenario: Scenario) -> str:
    models = () if scenario.fleet is None else scenario.fleet.models
    if any(model.noise and not model.hold for model in models):
        return " Robots with noise and no hold band never come to rest."
    return ""


def _on_margins(scenario: Scenario, landscape: Landscape) -> Iterator[Finding]:
    most_share = SHARE_WITH_MOMENTUM if scenario.momentum else _LIVE_SHARE
    if share_per_tick(scenario, scenario.alpha2) > most_share:
        text = (
            "The tracker is stable in this simulation, but may not be with the uneven ticks of a "
            f"live run. Raise law.alpha2 to {safe_alpha2(scenario):.2g}."
        )
        yield Finding("note", "gains", text)
    ceiling = alpha1_ceilings(scenario, scenario.alpha2, landscape).plant
    if scenario.alpha1 > _AGGRESSIVE * ceiling:
        text = f"There is little margin for a live run's lag. Lower law.alpha1 to {ceiling:.2g}."
        yield Finding("note", "gains", text)


def _on_better_gains(
    scenario: Scenario, landscape: Landscape, prediction: Forecast, effort: float | None
) -> Iterator[Finding]:
    if cause := _likely_cause(scenario, landscape, prediction):
        yield Finding("note", "gains", cause)
    alpha1, alpha2 = automatic_gains(scenario, landscape)
    if (alpha1, alpha2) == (scenario.alpha1, scenario.alpha2):
        return
    better = forecast(replace(scenario, alpha1=alpha1, alpha2=alpha2), effort, landscape)
    if better.outcome == "settles" and (
        prediction.outcome != "settles" or better.time < prediction.time
    ):
        text = (
            f"The automatic gains settle {_when(better)}: "
            f"--set law.alpha1={alpha1:g} --set law.alpha2={alpha2:g}"
        )
    else:
        text = f"The automatic gains, {alpha1:g} and {alpha2:g}, do no better."
    yield Finding("note", "gains", text)


def _likely_cause(scenario: Scenario, landscape: Landscape, prediction: Forecast) -> str | None:
    if prediction.outcome == "settles":
        return None
    if share_per_tick(scenario, scenario.alpha2) >= 1.0:
        return "alpha2 is too small for the rate: each tick, the tracker overshoots."
    ceilings = alpha1_ceilings(scenario, scenario.alpha2, landscape)
    if scenario.alpha1 <= 1.1 * min(ceilings):
        safe = automatic_integral(
            scenario, landscape, least_curvature(landscape, scenario.curvature)
        )
        if scenario.integral > _AGGRESSIVE * safe:
            return f"law.integral is too large for this alpha1. Set it to auto, which is {safe:g}."
        return None
    if ceilings.tracker < ceilings.plant:
        return "alpha1 is too large for the graph: the robots act on estimates that are stale."
    return "alpha1 is too large for the plant: the reference moves faster than it can follow."


def _when(prediction: Forecast) -> str:
    basis = (
        ""
        if prediction.simulated >= prediction.time
        else f" (judged from its first {prediction.simulated:.0f} s)"
    )
    return f"in about {_about(prediction.time)} s{basis}"


def _about(seconds: float) -> str:
    """Two significant digits, without an exponent."""
    rounded = float(f"{seconds:.2g}")
    return f"{rounded:.0f}" if 10 <= rounded < math.inf else f"{rounded:g}"
