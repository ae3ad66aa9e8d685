"""Fills in the gains that are `auto`, and warns of those that may not settle."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from atf_ros.core.graph import Graph
from atf_ros.core.measures import differentiates_noise
from atf_ros.scenario.draft import AUTOMATIC, Draft
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.notices import warn
from atf_ros.scenario.schema import SCHEMA
from atf_ros.tuning.gains import (
    automatic_gains,
    automatic_integral,
    automatic_momentum,
    curvature,
    implied_curvature,
    least_curvature,
    tracker_integral,
)
from atf_ros.tuning.imbalance import unchecked_robots
from atf_ros.tuning.landscape import Landscape
from atf_ros.tuning.mixing import most_momentum
from atf_ros.tuning.penalty import SHARE, Penalty, choose_penalty
from atf_ros.tuning.triggering import trigger_rule

#: Where the cost is not known: the α₁ that stands for another law's gain, and the least curvature
#: as a share of the largest. A robot then rests within 5 cm even if α₁ is six times too low.
_USUAL_ALPHA1, _FLATTEST_SHARE = 0.3, 1.0 / 3.0
_GAINS = ("alpha1", "alpha2")
_MOST_GAIN = SCHEMA["properties"]["law"]["properties"]["alpha1"]["anyOf"][0]["maximum"]


def with_gains(draft: Draft, scenario: Scenario) -> Scenario:
    """Return the scenario with its gains, and write into the document those that its law uses."""
    law, noted = draft.document["law"], draft.document.pop(AUTOMATIC, {})
    automatic = [
        key for key in ("alpha1", "integral") if key in law and law[key] in ("auto", noted.get(key))
    ]
    if scenario.is_blind:
        scenario = _without_the_cost(draft, scenario)
    penalty = None
    if (costs := scenario.costs).aggregate is not None:
        # A resolved scenario must come to the same ρ as the one that it was made from.
        penalty = _penalty(
            replace(scenario, alpha1=math.nan) if "alpha1" in automatic else scenario
        )
        scenario = replace(
            scenario, costs=costs.with_penalty(penalty.stiffness, costs.multipliers[0])
        )
    if not scenario.is_blind:
        scenario = _tuned(draft, scenario)
    if penalty is not None and (aggregate := scenario.costs.aggregate) is not None:
        aggregate = aggregate._replace(rate=penalty.rate(scenario))
        scenario = replace(scenario, costs=scenario.costs.under(aggregate))
    if automatic and scenario.chosen_law.takes_alpha1:
        draft.document[AUTOMATIC] = {key: law[key] for key in automatic}
    if not scenario.chosen_law.takes_alpha1:
        law["alpha1"] = "auto"
    if not scenario.chosen_law.is_distributed:
        law.update(alpha2="auto", tracker="auto")
        law.pop("momentum", None)
        no_links = Graph(scenario.size, [], [], 1.0)
        return replace(
            scenario, graph=no_links, radio=None, lasting_links=None, tracker="flow", momentum=0.0
        )
    return scenario


def _without_the_cost(draft: Draft, scenario: Scenario) -> Scenario:
    """Nothing may evaluate the cost, so what depends on its curvature must be given."""
    law, takes_alpha1 = draft.document["law"], scenario.chosen_law.takes_alpha1
    why = "needs the cost away from the robots, which their sensors cannot give"
    cure = "or define sense in the problem"
    for key in ("alpha1",) * takes_alpha1 + ("integral", "momentum"):
        if law.get(key) == "auto":
            draft.mistakes.add(("law", key), f"auto {why}; give it as a number, {cure}")
    if law.get("trigger"):
        draft.mistakes.add(("law", "trigger"), f"{why}; remove it, {cure}")
    draft.mistakes.raise_if_any()
    scenario = replace(scenario, alpha1=law["alpha1"] if takes_alpha1 else _USUAL_ALPHA1)
    if law["alpha2"] == "auto":
        law["alpha2"] = automatic_gains(scenario)[1]
    scenario = replace(scenario, alpha2=law["alpha2"], integral=law.get("integral", 0.0))
    largest = implied_curvature(scenario)
    return replace(
        scenario,
        curvature=largest,
        least_curvature=_FLATTEST_SHARE * largest,
        tracker_integral=tracker_integral(scenario, scenario.integral),
    )


def _penalty(scenario: Scenario) -> Penalty:
    if scenario.is_blind:
        return Penalty(SHARE / (1.0 + SHARE) * scenario.curvature)
    with np.errstate(all="ignore"):
        return choose_penalty(scenario)


def _tuned(draft: Draft, scenario: Scenario) -> Scenario:
    law = draft.document["law"]
    chooses_momentum = law.get("momentum", law["alpha2"]) == "auto"
    with np.errstate(all="ignore"):
        landscape = Landscape(scenario)
        if scenario.costs.aggregate is not None and len(landscape.unmet):
            warn(scenario.costs.aggregate.cannot_be_met(landscape.unmet))
        start = scenario.start[landscape.agents]
        if scenario.chosen_law.takes_alpha1 and differentiates_noise(landscape.costs, start):
            warn(
                "the problem gives different values at one point, so its finite differences are "
                "mostly noise; define its gradients"
            )
        least = largest = curvature(landscape)
        holds = scenario.fleet is not None and scenario.fleet.column("hold").any()
        if holds or law.get("integral") == "auto" or law.get("trigger"):
            least = least_curvature(landscape, largest)
        automatic = automatic_gains(scenario, landscape) if "auto" in map(law.get, _GAINS) else ()
        if (
            scenario.chosen_law.is_distributed
            and law["alpha1"] == "auto"
            and len(short := unchecked_robots(scenario, landscape))
        ):
            warn(
                f"the graph is so unbalanced at {', '.join(scenario.names[r] for r in short[:8])} "
                "that law.alpha1: auto may never settle; add links into them, or ask atf check"
            )
    for key, gain in zip(_GAINS, automatic, strict=False):
        if law[key] == "auto":
            law[key] = float(gain)
            if scenario.chosen_law.takes_alpha1 and not 0.0 < gain <= _MOST_GAIN:
                message = f"auto gives {gain:g}, because the cost is too flat or too steep here"
                draft.mistakes.add(("law", key), f"{message}; give the gain as a number")
    draft.mistakes.raise_if_any()
    scenario = replace(scenario, alpha1=law["alpha1"], alpha2=law["alpha2"])
    if chooses_momentum:
        with np.errstate(all="ignore"):
            scenario = replace(scenario, momentum=automatic_momentum(scenario, landscape, largest))
        if scenario.momentum or "momentum" in law:
            law["momentum"] = scenario.momentum
    if scenario.momentum > (most := most_momentum(scenario)):
        warn(
            f"law.momentum of {scenario.momentum:g} may never settle where rates differ, or where "
            f"messages are both late and sparse; lower it to {most:g}, or leave it at auto"
        )
    if law.get("trigger"):
        rule = trigger_rule(scenario, landscape, least, scenario.tolerance, scenario.lost_after)
        scenario = replace(scenario, trigger=rule)
    if law.get("integral") == "auto":
        law["integral"] = automatic_integral(scenario, landscape, least)
    integral = law.get("integral", 0.0)
    has_barrier = landscape.has_barrier
    scenario.costs.clock.is_read |= landscape.costs.clock.is_read
    return replace(
        scenario,
        curvature=largest,
        least_curvature=least,
        integral=integral,
        tracker_integral=tracker_integral(scenario, integral),
        has_barrier=has_barrier,
    )
