"""The paper's assumption on the graph, and what impairments and events would do to it."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from atf_ros.core.graph import Graph
from atf_ros.core.impairments import NetworkImpairments
from atf_ros.core.radio import Radio
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.timeline import Timeline
from atf_ros.studies.check.finding import Finding, named

# Beyond this many links, the search for cut vertices would take more than a second or two.
_MOST_LINKS_SEARCHED = 400_000


def check_network(scenario: Scenario) -> Iterator[Finding]:
    """Report on connectivity, balance and the tracker. Loading refuses a disconnected graph."""
    graph = scenario.graph
    if scenario.radio is not None:
        yield _on_range(scenario, scenario.radio)
    elif len(unbalanced := graph.unbalanced()):
        yield Finding(
            "note",
            "graph",
            f"Connected, but not balanced as the paper assumes: {named(scenario, unbalanced)} "
            "send and receive with different total weights. "
            f"The {scenario.tracker} tracker makes up for it.",
        )
    else:
        yield Finding("ok", "graph", "Connected and balanced.")
    if scenario.size > 1 and scenario.radio is None:
        yield _on_losing_a_robot(scenario)
    yield from _on_the_last_event(scenario)
    if scenario.size > 1 and scenario.network.loss == 1:
        yield Finding("fail", "network", "network.loss is 1, so no message arrives.")
    if scenario.size > 1 and not scenario.tracker_class.exact_under_loss:
        impaired = (
            scenario.network != NetworkImpairments() or scenario.events or np.ptp(scenario.rates)
        )
        yield Finding(
            "fail" if impaired else "note",
            "network",
            f"The {scenario.tracker} tracker settles at the wrong place after any late or lost "
            f"message, which {'this scenario' if impaired else 'a live network'} has. "
            "Leave law.tracker at auto.",
        )


def _on_range(scenario: Scenario, radio: Radio) -> Finding:
    links = f"Links form within {radio.radius:g} m, and break beyond {radio.reach:.3g} m."
    if parts := int(radio.graph(scenario.start, scenario.graph).parts().max()):
        return Finding("note", "graph", f"{links} The team starts in {parts + 1:,} parts.")
    return Finding("ok", "graph", f"{links} The team starts connected.")


def _on_losing_a_robot(scenario: Scenario) -> Finding:
    if scenario.tracker_class.needs_every_robot:
        text = (
            f"With the {scenario.tracker} tracker, the loss of any robot or link makes the team "
            "hold still."
        )
        return Finding("note", "graph", text)
    if len(scenario.graph.source) > _MOST_LINKS_SEARCHED:
        text = "There are too many links to search for robots whose loss would split the team."
        return Finding("note", "graph", text)
    if vital := _cut_robots(scenario.graph):
        who = named(scenario, vital) if len(vital) == 1 else f"any of {named(scenario, vital)}"
        return Finding("note", "graph", f"Losing {who} would split the team.")
    return Finding("ok", "graph", "The team stays connected if any one robot is lost.")


def _cut_robots(graph: Graph) -> list[int]:
    if not graph.is_symmetric and graph.size <= 500:
        return [
            robot
            for robot in range(graph.size)
            # Without its links, the robot itself is one more part.
            if graph.parts((graph.source != robot) & (graph.target != robot)).max() > 1
        ]
    import networkx

    links = networkx.Graph(zip(graph.source.tolist(), graph.target.tolist(), strict=True))
    return sorted(networkx.articulation_points(links))


def _on_the_last_event(scenario: Scenario) -> Iterator[Finding]:
    if not scenario.events:
        return
    timeline, graph = Timeline(scenario), scenario.graph
    timeline.advance(scenario.duration)
    active = timeline.active
    usable = ~timeline.cut & active[graph.source] & active[graph.target]
    if scenario.tracker_class.needs_two_way_links:
        usable &= usable[graph.reverse]
    # Whether links by range hold the team together depends on where it goes.
    parts = graph.parts(usable) if scenario.radio is None else np.zeros(scenario.size, dtype=int)
    if not active.any():
        yield Finding("fail", "events", "The events leave no robot running.")
    elif scenario.tracker_class.needs_every_robot and not usable.all():
        text = (
            "The events leave a robot or a link out, "
            f"and the {scenario.tracker} tracker needs them all."
        )
        yield Finding("fail", "events", text)
    elif len(apart := np.flatnonzero(active & (parts != np.bincount(parts[active]).argmax()))):
        text = f"The events leave {named(scenario, apart)} cut off from the rest of the team."
        yield Finding("fail", "events", text)
    if timeline.advance(math.inf):
        text = f"Some events come after the duration of {scenario.duration:g} s, and never happen."
        yield Finding("note", "events", text)
