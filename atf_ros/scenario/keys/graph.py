"""Builds the graph that `graph` describes, and chooses the tracker that suits it."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.core.graph import Graph
from atf_ros.core.radio import Radio
from atf_ros.core.trackers import TRACKERS
from atf_ros.scenario.draft import Draft
from atf_ros.scenario.generation import generate_graph
from atf_ros.scenario.keys.adjacency import read_adjacency
from atf_ros.scenario.keys.team import Team

#: A random graph with up to this many edges is written out, since libraries change their draws.
MOST_WRITTEN_EDGES = 1000
_OWN_KEY = {"erdos_renyi": "p", "random_regular": "degree", "range": "radius"}
_EXAMPLES = {"p": "p: 0.4", "degree": "degree: 4", "radius": "radius: 2.5"}


def read_graph(draft: Draft, team: Team) -> Graph | None:
    """Return the graph, or None if a mistake stands in the way."""
    keys = draft.peek("graph")
    if not isinstance(keys, dict):
        return None
    kind = _kind(draft)
    if kind == "edges":
        return _listed_graph(draft, team)
    seed, graph = draft.get("seed"), None
    if kind == "adjacency":
        if team.is_whole and draft.mistakes.sound("graph"):
            with draft.mistakes.at("graph", kind):
                graph = read_adjacency(draft, team)
                _check_connected(draft, team, graph, kind)
        return graph
    if kind is None or seed is None or not (team.is_whole and draft.mistakes.sound("graph")):
        return None
    if kind == "range":
        return Graph(len(team), [], [], 1.0)
    with draft.mistakes.at("graph", _OWN_KEY.get(kind, "type")):
        graph = generate_graph(keys, len(team), seed)
    if graph is not None and kind in _OWN_KEY and len(graph.source) <= 2 * MOST_WRITTEN_EDGES:
        pairs = zip(graph.target.tolist(), graph.source.tolist(), strict=True)
        edges = [
            [team.names[first], team.names[second]] for first, second in pairs if first < second
        ]
        draft.document["graph"] = {"edges": edges, "directed": False}
    return graph


def read_radio(draft: Draft) -> Radio | None:
    """Return what makes the links of a graph by range. Call it after `read_graph`."""
    radius = draft.get("graph", "radius") if draft.get("graph", "type") == "range" else None
    return None if radius is None else Radio(radius)


def check_radio(draft: Draft, radio: Radio, starts: Array | None) -> None:
    """Refuse plants that have no `starts` on the floor, and a team with too many links."""
    if starts is None:
        message = "range needs robots, and your own plants have no position; give them edges"
        draft.mistakes.add(("graph", "type"), message)
    else:
        with draft.mistakes.at("graph", "radius"):
            radio.refuse_too_many_links(starts)


def _kind(draft: Draft) -> str | None:
    """Return "edges", "adjacency" or the type, having checked that the other keys suit it."""
    keys = draft.peek("graph")
    ways = ("edges", "adjacency", "type")
    given = [key for key in ways if key in keys]
    given.sort(key=lambda key: not draft.overridden("graph", key))
    if given and given[0] != "type":
        kind = chosen_by = given[0]
    elif all(draft.mistakes.sound("graph", key) for key in ways):
        kind, chosen_by = keys.setdefault("type", "ring"), "type"
    elif "type" in keys and draft.mistakes.sound("graph", "type"):
        kind, chosen_by = keys["type"], "type"
    else:
        return None
    may_be_directed = kind in ("edges", "adjacency", "ring")
    suitable = {chosen_by, _OWN_KEY.get(kind), "directed" if may_be_directed else None}
    for key in [key for key in keys if key not in suitable and keys[key] is not False]:
        # An override that changes the kind leaves the file's keys for the old one behind.
        if draft.overridden("graph", chosen_by) and not draft.overridden("graph", key):
            del keys[key]
            keys.setdefault("directed", False)
        else:
            other = {"edges": "a list of edges", "adjacency": "a matrix"}.get(kind, f"type {kind}")
            draft.mistakes.add(("graph", key), f"does not go with {other}; remove one of the two")
    if (
        (needed := _OWN_KEY.get(kind))
        and needed not in keys
        and draft.mistakes.sound("graph", needed)
    ):
        message = f"is missing; {kind} needs it, as in {_EXAMPLES[needed]}"
        draft.mistakes.add(("graph", needed), message)
    return kind


def _listed_graph(draft: Draft, team: Team) -> Graph | None:
    edges, directed = draft.peek("graph", "edges"), draft.get("graph", "directed")
    links: dict[tuple[int, int], int] = {}
    for number in range(len(edges) if isinstance(edges, list) else 0):
        path = ("graph", "edges", number)
        source, target = (team.find(draft, (*path, end)) for end in (0, 1))
        if source is None or target is None or directed is None:
            continue
        link = (source, target) if directed or source < target else (target, source)
        if source == target:
            message = f"{team.names[source]} is linked to itself; remove this self-loop"
            draft.mistakes.note(path, message)
        elif links.setdefault(link, number) != number:
            advice = "" if directed else ", since an edge is two-way unless directed is true"
            first, second = edges[number][:2]
            message = f"[{first}, {second}] is given twice, here and as edge {links[link]}"
            draft.mistakes.note(path, f"{message}; keep one{advice}")
    if not (team.is_whole and draft.mistakes.sound("graph")):
        return None
    sources, targets = np.array(list(links), dtype=int).reshape(-1, 2).T
    weights = [[*edges[number], 1.0][2] for number in links.values()]
    graph = (Graph if directed else Graph.two_way)(len(team), sources, targets, weights)
    _check_connected(draft, team, graph, "edges")
    return graph


def _check_connected(draft: Draft, team: Team, graph: Graph, key: str) -> None:
    parts = graph.parts()
    if parts.any():
        largest = parts == parts[np.argmax(np.bincount(parts)[parts])]
        apart, rest = (team.describe(np.flatnonzero(side)) for side in (~largest, largest))
        message = (
            f"the graph is not strongly connected: messages cannot pass both ways between {apart}"
        )
        draft.mistakes.add(
            ("graph", key), f"{message} and the rest ({rest}); add edges to join them"
        )


def read_tracker(draft: Draft, team: Team, graph: Graph) -> str | None:
    """Return the tracker's name, with `auto` decided, and report each need that is not met."""
    path, by_range = ("law", "tracker"), read_radio(draft) is not None
    if (choice := draft.get(*path)) is None:
        return None
    automatic = _automatic_tracker(graph, by_range)
    choice = automatic if choice == "auto" else choice
    tracker, advice = TRACKERS[choice], f"use {automatic} or auto"
    if tracker.needs_fixed_graph and by_range:
        message = f"{choice} cannot follow links that come and go"
        draft.mistakes.add(path, f"{message}; {advice} with range")
    if not tracker.supports_momentum and draft.get("law", "momentum") not in (None, "auto", 0):
        able = next(name for name, other in TRACKERS.items() if other.supports_momentum)
        message = f"needs the {able} tracker and its two-way links, not {choice}; remove it"
        draft.mistakes.add(("law", "momentum"), message)
    if tracker.needs_two_way_links and not graph.is_symmetric:
        link = np.argmax((graph.reverse < 0) | (graph.weight[graph.reverse] != graph.weight))
        source, target = team.names[graph.source[link]], team.names[graph.target[link]]
        message = (
            f"{choice} needs two-way links with equal weights, but {source} to {target} is not one"
        )
        draft.mistakes.add(path, f"{message}; {advice}, or add the link's opposite")
    if tracker.needs_balanced_graph and len(graph.unbalanced()):
        who = team.describe(graph.unbalanced())
        message = f"{choice} needs a balanced graph, but the weights in and out differ at {who}"
        draft.mistakes.add(path, f"{message}; {advice}, or balance the edges")
    return choice


def _automatic_tracker(graph: Graph, by_range: bool) -> str:
    """Return the first tracker that is exact under loss, and whose needs the graph meets."""
    return next(
        name
        for name, tracker in TRACKERS.items()
        if tracker.exact_under_loss
        and not (tracker.needs_fixed_graph and by_range)
        and not (tracker.needs_two_way_links and not graph.is_symmetric)
        and not (tracker.needs_balanced_graph and len(graph.unbalanced()))
    )
