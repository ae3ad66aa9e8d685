"""What happened to a team during a recorded run."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from atf_ros.core.arrays import Indices, Mask
from atf_ros.results.recording import Recording


class RecordedEvent(NamedTuple):
    """An event in words, at a time in s."""

    time: float
    text: str


def recorded_events(run: Recording) -> list[RecordedEvent]:
    """Return the scenario's events that happened, and stops and starts that it did not plan."""
    if not len(run.time):
        return []
    played = _played(run, run.time[-1])
    found = [RecordedEvent(event["at"], _describe(event)) for event in played]
    planned = {event.get("stop") or event.get("start") for event in played}
    for row, robot in zip(*np.nonzero(run.active[1:] != run.active[:-1]), strict=True):
        if (name := run.names[robot]) not in planned:
            verb = "starts" if run.active[row + 1, robot] else "stops"
            found.append(RecordedEvent(float(run.time[row + 1]), f"{name} {verb}"))
    return sorted(found, key=lambda event: event.time)


def links_in_use(run: Recording, time: float, active: Mask) -> Indices:
    """Return the links between active robots that no event has cut, as rows of source, target."""
    cut: dict[tuple[str, ...], bool] = {}
    for event in _played(run, time):
        if ends := tuple(event.get("cut") or event.get("restore") or ()):
            for link in [ends] if event.get("one_way") else [ends, ends[::-1]]:
                cut[link] = "cut" in event
    links = run.links[active[run.links].all(axis=1)]
    whole = [not cut.get((run.names[source], run.names[target])) for source, target in links]
    return links[np.array(whole, dtype=bool)]


def intruders_moving(run: Recording) -> Mask:
    """Return whether any intruder moved between each row and the next."""
    if run.intruders is None:
        return np.zeros(max(len(run.time) - 1, 0), dtype=bool)
    return np.asarray((np.abs(np.diff(run.intruders, axis=0)) > 0).any(axis=(1, 2)))


def _played(run: Recording, until: float) -> list[Mapping[str, Any]]:
    # A scenario's events are for simulated teams. A real one's folder lists the changes made to it.
    events = [e for e in run.scenario["events"] if run.command != "monitor" or "set" in e]
    return sorted((e for e in events if e["at"] <= until + 1e-9), key=lambda event: event["at"])


def _describe(event: Mapping[str, Any]) -> str:
    for action in ("stop", "start"):
        if action in event:
            return f"{event[action]} {action}s"
    if "set" in event:
        return ", ".join(f"{key} = {json.dumps(value)}" for key, value in event["set"].items())
    if "fault" in event:
        return f"{event['fault']}: {event['kind'].replace('_', ' ')}"
    for action, words in (("repair", "repaired"), ("go", "released")):
        if action in event:
            return f"{event[action]} {words}"
    link = ("→" if event.get("one_way") else "–").join(event.get("cut") or event["restore"])
    return f"{link} {'cut' if 'cut' in event else 'restored'}"
