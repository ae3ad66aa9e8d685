"""Reads `events`."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from atf_ros.core.arrays import Mask
from atf_ros.core.graph import Graph
from atf_ros.scenario.draft import Draft
from atf_ros.scenario.keys.team import Team
from atf_ros.scenario.model import Event
from atf_ros.scenario.schema import names_a_class
from atf_ros.scenario.text.tree import KeyPath

_ACTIONS = ("stop", "start", "cut", "restore", "fault", "repair", "go", "set")
_AMOUNTS = {"turned": math.pi, "slip": 0.25, "drift": 0.1}
_AMOUNTS |= {"amcl_shifted": 0.4, "lidar_late": 1.0, "lidar_posts": 0.1, "lidar_ghosts": 0.01}


def read_events(draft: Draft, team: Team, graph: Graph | None) -> tuple[Event, ...]:
    """Return the sound events, in order of time."""
    events = (_event(draft, team, graph, number) for number, _ in draft.records("events"))
    return tuple(sorted(filter(None, events), key=lambda event: event.at))


def lasting_links(graph: Graph, events: tuple[Event, ...]) -> Mask | None:
    """Return the links that no event breaks, or None if there are no events."""
    if not events:
        return None
    stopped = [event.robots[0] for event in events if event.action in ("stop", "start")]
    usable = ~(np.isin(graph.source, stopped) | np.isin(graph.target, stopped))
    for event in events:
        if event.action == "cut":
            links = graph.find(event.robots, event.robots[::-1])
            usable[links[links >= 0]] = False
    return usable


def _event(draft: Draft, team: Team, graph: Graph | None, number: int) -> Event | None:
    path, mistakes = ("events", number), draft.mistakes
    keys = draft.peek(*path)
    actions = [action for action in _ACTIONS if action in keys]
    if len(actions) != 1:
        if actions or all(mistakes.sound(*path, action) for action in _ACTIONS):
            mistakes.add(path, f"give each event exactly one of {', '.join(_ACTIONS[:-1])} and set")
        return None
    action, one_way = actions[0], draft.get(*path, "one_way") or False
    on_link = action in ("cut", "restore")
    if one_way and not on_link:
        mistakes.add((*path, "one_way"), f"goes with cut and restore, not {action}; remove it")
    kind = _fault_kind(draft, path, action)
    if action == "set":
        if keys["set"] == {}:
            mistakes.add((*path, "set"), "is empty; write it as in {law.alpha1: 0.3}")
        if not mistakes.sound(*path):
            return None
        return Event(keys["at"], action, (), overrides=tuple(_overrides(keys["set"])))
    ends: list[KeyPath] = [(action, 0), (action, 1)] if on_link else [(action,)]
    if kind == "swapped" and "with" in keys:
        ends.append(("with",))
    found = [team.find(draft, (*path, *end)) for end in ends]
    robots = tuple(robot for robot in found if robot is not None)
    if len(robots) < len(ends) or not mistakes.sound(*path):
        return None
    if on_link and draft.get("graph", "type") == "range":
        if robots[0] == robots[1]:
            mistakes.add((*path, action), "a robot has no link to itself; name two")
    elif on_link and graph is not None:
        links = graph.find(robots, robots[::-1])
        if (links[0] if one_way else links.max()) < 0:
            first, second = keys[action]
            receivers = team.describe(graph.target[graph.source == robots[0]]) or "nobody"
            message = (
                f"the graph has no edge from {first} to {second}; {first} talks to {receivers}"
            )
            mistakes.add((*path, action), message)
    if kind == "swapped" and robots[0] == robots[1]:
        mistakes.add((*path, "with"), "a robot cannot be swapped with itself; name another")
    amount = keys.get("amount", _AMOUNTS.get(kind, 0.0))
    return Event(keys["at"], action, robots, one_way, kind, amount)


def _overrides(keys: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """A whole section, as in {problem: {goal: [1, 2]}}, sets each of its keys."""
    for key, value in keys.items():
        is_section = not prefix and key in ("problem", "law", "aggregate")
        if is_section and isinstance(value, dict):
            yield from _overrides(value, f"{key}.")
        else:
            yield f"{prefix}{key}={json.dumps(value)}"


def _fault_kind(draft: Draft, path: KeyPath, action: str) -> str:
    """Return a fault's kind, and note the keys that it lacks or that do not go with it."""
    keys, mistakes = draft.peek(*path), draft.mistakes
    kind = (draft.get(*path, "kind") or "") if action == "fault" else ""
    if action == "fault" and not mistakes.sound(*path, "kind"):
        return ""
    wanted = {"kind": action == "fault", "with": kind == "swapped", "amount": kind in _AMOUNTS}
    for key, belongs in wanted.items():
        if key in keys and not belongs:
            mistakes.add((*path, key), f"does not go with {kind or action}; remove it")
        elif belongs and key != "amount" and key not in keys:
            example = "kind: frozen" if key == "kind" else "with: NAME"
            mistakes.add((*path, key), f"is missing; add it, as in {example}")
    amount = draft.get(*path, "amount") or 0.0
    if kind in ("slip", "lidar_ghosts") and not 0.0 <= amount <= 1.0:
        mistakes.add((*path, "amount"), "is a share, so it must be from 0 to 1")
    elif kind in ("lidar_late", "lidar_posts") and amount < 0.0:
        mistakes.add((*path, "amount"), "must not be negative")
    if action in ("fault", "repair", "go") and names_a_class(draft.peek("plant", "model")):
        mistakes.add((*path, action), "is for robot models, and not for your own plants")
    return kind
