"""What happened to a team during a recorded run."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from atf_ros.core.arrays import Indices, Mask
from atf_ros.results.incidents import CLEARED, CONTACT, Incident
from atf_ros.results.recording import Recording
from atf_ros.results.states import BLOCKED, Condition, Severity, team_condition
from atf_ros.robots.supervisor import FAULT, RUNNING, STOPPED

#: In a live run, a robot is seen to obey a planned stop or start within this long, in s.
_RESPONSE_TIME = 2.0
#: The state that each action of a scenario's event leads to.
_STATES = {"stop": STOPPED, "cut": "cut", "fault": "accident"}


class RecordedEvent(NamedTuple):
    """An event in a few words, at a time in s. A fault has its `reason` too."""

    time: float
    text: str
    severity: Severity = Severity.OK
    reason: str = ""


def recorded_events(run: Recording) -> list[RecordedEvent]:
    """Return the scenario's events that happened, and all that happened unplanned, in order."""
    if not len(run.time):
        return []
    played = _played(run, run.time[-1])
    found = [_planned(event) for event in played]
    incidents = _incidents(run, math.inf)
    found += [_unplanned(incident) for incident in incidents]
    found += _stops_and_starts(run, played, incidents)
    return sorted(found, key=lambda event: event.time)


def faults_at(run: Recording, time: float) -> list[Incident]:
    """Return the faults that had begun by `time`, and had not been cleared."""
    newest = {each.robot: each for each in _incidents(run, time) if each.kind != CONTACT}
    return sorted(each for each in newest.values() if each.kind == FAULT)


def conditions_at(run: Recording, time: float) -> tuple[Condition, dict[str, Condition]]:
    """Return how the team and each traced robot were doing, as far as the folder tells."""
    row, is_over = run.row_at(time), time >= run.time[-1]
    robots = {
        name: Condition.of(RUNNING if active else STOPPED)
        for name, active in zip(run.names, run.active[row], strict=True)
    }
    faults = {each.robot: Condition.of(FAULT, each.detail) for each in faults_at(run, time)}
    if is_over:
        blocked = dict((run.summary or {}).get("blocked", {}))
        robots |= {name: Condition.of(BLOCKED, str(why)) for name, why in blocked.items()}
        return run.condition, robots | faults
    # An older folder has no incidents, but its trace shows robots that touch.
    has_contact = any(each.kind == CONTACT for each in _incidents(run, time)) or bool(
        (run.columns["separation"][: row + 1] < run.contact_distance).any()
    )
    active = int(run.columns["active"][row])
    state = "faulted" if faults else RUNNING
    team = team_condition(state, active=active, size=run.team_size, has_contact=has_contact)
    return team, robots | faults


def links_in_use(run: Recording, time: float, active: Mask) -> Indices:
    """Return the links between active robots that no event has cut, as rows of source, target."""
    cut: dict[tuple[str, ...], bool] = {}
    for event in _played(run, time):
        if ends := tuple(event.get("cut") or event.get("restore") or ()):
            for link in [ends] if event.get("one_way") else [ends, ends[::-1]]:
                cut[link] = "cut" in event
    links = run.links_at(time)
    links = links[active[links].all(axis=1)]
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


def _planned(event: Mapping[str, Any]) -> RecordedEvent:
    state = next((_STATES[action] for action in _STATES if action in event), RUNNING)
    return RecordedEvent(event["at"], _describe(event), Condition.of(state).severity)


def _unplanned(incident: Incident) -> RecordedEvent:
    time, kind, robot, detail = incident
    if kind == CONTACT:
        severity = team_condition(RUNNING, active=1, size=1, has_contact=True).severity
        return RecordedEvent(time, f"{robot} touches {detail}", severity)
    if kind == CLEARED:
        return RecordedEvent(time, f"{robot}'s fault is cleared")
    return RecordedEvent(time, f"{robot} stopped by a {kind}", Condition.of(kind).severity, detail)


def _incidents(run: Recording, until: float) -> list[Incident]:
    every = run.incidents or _faults_of_older_folder(run)
    return [each for each in every if each.time <= until + 1e-6]


def _faults_of_older_folder(run: Recording) -> list[Incident]:
    """Date each of the summary's faults by the row in which its robot last stopped."""
    found = []
    for name, why in (run.summary or {}).get("faults", {}).items():
        if name in run.names and not (active := run.active[:, run.names.index(name)])[-1]:
            row = np.flatnonzero(active).max(initial=-1) + 1
            found.append(Incident(float(run.time[row]), FAULT, name, str(why)))
    return found


def _stops_and_starts(
    run: Recording, played: list[Mapping[str, Any]], incidents: Sequence[Incident]
) -> list[RecordedEvent]:
    """Return those in the trace that neither a planned event nor a fault already tells of."""
    unmatched, found = list(played), []
    for row, robot in zip(*np.nonzero(run.active[1:] != run.active[:-1]), strict=True):
        name, (before, time) = run.names[robot], run.time[row : row + 2].tolist()
        action = "start" if run.active[row + 1, robot] else "stop"
        causes = [
            event
            for event in unmatched
            if event.get(action) == name and before - _RESPONSE_TIME <= event["at"] <= time + 1e-6
        ]
        if causes:
            unmatched.remove(causes[-1])
        elif action == "start" or not _has_fault(incidents, name, time):
            found.append(_planned({"at": time, action: name}))
    return found


def _has_fault(incidents: Sequence[Incident], name: str, time: float) -> bool:
    kinds = [each.kind for each in incidents if each.robot == name and each.time <= time + 1e-6]
    return kinds.count(FAULT) > kinds.count(CLEARED)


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
