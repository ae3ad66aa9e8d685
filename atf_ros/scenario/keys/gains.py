"""Fills in the gains that are `auto`, and warns of those that may not settle."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from atf_ros.core.graph import Graph
from atf_ros.core.measures import differentiates_noise
from atf_ros.scenario.draft import Draft
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.notices import warn
from atf_ros.scenario.schema import SCHEMA
from atf_ros.tuning.gains import (
    automatic_gains,
    automatic_integral,
    automatic_momentum,
    curvature,
    least_curvature,
    tracker_integral,
)
from atf_ros.tuning.imbalance import unchecked_robots
from atf_ros.tuning.landscape import Landscape
from atf_ros.tuning.mixing import most_momentum
from atf_ros.tuning.triggering import trigger_rule

_GAINS = ("alpha1", "alpha2")
_MOST_GAIN = SCHEMA["properties"]["law"]["properties"]["alpha1"]["anyOf"][0]["maximum"]


def with_gains(draft: Draft, scenario: Scenario) -> Scenario:
    """Return the scenario with its gains, and write into the document those that its law uses."""
    scenario, law = _tuned(draft, scenario), draft.document["law"]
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


def _tuned(draft: Draft, scenario: Scenario) -> Scenario:
    law = draft.document["law"]
    chooses_momentum = law.get("momentum", law["alpha2"]) == "auto"
    with np.errstate(all="ignore"):
        landscape = Landscape(scenario)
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
            f"law.momentum of {scenario.momentum:g} may never settle where messages are both late "
            f"and lost or reordered; lower it to {most:g}, or leave it at auto"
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
