"""Loads a scenario from a file, a shipped name or a mapping."""

from __future__ import annotations

import gc
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.core.costs import Costs
from atf_ros.core.impairments import NetworkImpairments
from atf_ros.core.laws.interface import Law
from atf_ros.core.problem import Problem
from atf_ros.exceptions import InputError
from atf_ros.robots.models import Fleet
from atf_ros.robots.plant import Plant
from atf_ros.scenario import limits
from atf_ros.scenario.changes import changed, joined
from atf_ros.scenario.draft import Draft, Source, read_draft
from atf_ros.scenario.keys.bounds import read_bounds, take_bounds, within_arena
from atf_ros.scenario.keys.coordinates import check_coordinates
from atf_ros.scenario.keys.events import lasting_links, read_events
from atf_ros.scenario.keys.graph import check_radio, read_graph, read_radio, read_tracker
from atf_ros.scenario.keys.interfaces import check_sensors, read_interfaces
from atf_ros.scenario.keys.law import read_law
from atf_ros.scenario.keys.placement import bind_plants, read_starts
from atf_ros.scenario.keys.plants import read_plants
from atf_ros.scenario.keys.problem import read_problem
from atf_ros.scenario.keys.robot_data import read_data, read_waypoints
from atf_ros.scenario.keys.room import read_room
from atf_ros.scenario.keys.team import Team, read_team
from atf_ros.scenario.keys.terrain import warn_of_robots_off_grid
from atf_ros.scenario.keys.user_classes import name_of_instance
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.notices import PROGRESS
from atf_ros.scenario.problem_assembly import with_problem
from atf_ros.tuning.mixing import outlasting_bursts

#: The least and the most that law.lost_after is by default, in s.
_LOST_AFTER = 5.0, 3600.0


def load_scenario(
    source: Source,
    overrides: Iterable[str] = (),
    *,
    problem: Problem | None = None,
    plants: Sequence[Plant] | None = None,
    law: Law | None = None,
) -> Scenario:
    """Load a scenario, or raise one InputError that lists all its mistakes.

    Each override is text such as `law.alpha1=0.3`. A built `problem` replaces the scenario's
    own, as does a `law`, and `plants`, one for each robot, replace its `plant` keys.
    """
    if not (problem is None or isinstance(problem, Problem)):
        raise InputError(
            f"problem= must be an instance of a class derived from Problem: {problem!r}"
        )
    if not (law is None or isinstance(law, Law)):
        raise InputError(f"law= must be an instance of a class derived from Law: {law!r}")
    with _collector_paused():
        built = [None if each is None else name_of_instance(each) for each in (problem, law)]
        return _build(read_draft(source, overrides, *built), problem, plants, law)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """The garbage collector would go through a large document again and again as it grows."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _build(
    draft: Draft, problem: Problem | None, given: Sequence[Plant] | None, given_law: Law | None
) -> Scenario:
    """Check what the schema cannot, and resolve the document on the way."""
    PROGRESS.report("checking the team")
    team = read_team(draft)
    chosen_law = read_law(draft, given_law)
    graph = read_graph(draft, team)
    tracker = None if graph is None else read_tracker(draft, team, graph)
    events = read_events(draft, team, graph)
    written_bounds = take_bounds(draft)
    drive = read_plants(draft, team, given)
    workspace, unknown = read_room(draft, drive)
    at_first = np.vstack([workspace.obstacles, *(obstacle.at(0.0) for obstacle in unknown)])
    columns = read_starts(draft, team, drive, replace(workspace, obstacles=at_first))
    problem = read_problem(draft, team) if problem is None else problem
    check_coordinates(draft, drive, problem)
    waypoints = read_waypoints(draft)
    data, unset = ({}, {}) if problem is None else read_data(draft, team, problem, columns)
    rates, interfaces = _rates(draft, team), read_interfaces(draft)
    draft.mistakes.raise_if_any()

    assert graph is not None and tracker is not None and drive is not None and problem is not None
    document, law = draft.document, draft.document["law"]
    law["tracker"] = tracker
    plants = None if isinstance(drive, Fleet) else bind_plants(draft, team, drive)
    sizes = np.full(len(team), 2) if plants is None else plants.state_sizes
    inputs = sizes if plants is None else plants.input_sizes
    bounds = own_bounds = read_bounds(draft, team, written_bounds, inputs)
    if isinstance(drive, Fleet):
        bounds = within_arena(draft, team, written_bounds, bounds, drive, workspace)
    if (radio := read_radio(draft)) is not None:
        check_radio(draft, radio, columns["start"] if plants is None else None)
    draft.mistakes.raise_if_any()
    network = NetworkImpairments(**document["network"])
    most_links = len(graph.source) if radio is None else min(len(team) ** 2, limits.LINKS)
    silence = outlasting_bursts(network, most_links)
    law.setdefault("lost_after", float(np.clip(math.ceil(silence), *_LOST_AFTER)))
    as_written = ("name", "seed", "rate", "duration", "tolerance", "disturbance")
    scenario = Scenario(
        **{key: document[key] for key in as_written},
        alpha1=math.nan if law["alpha1"] == "auto" else law["alpha1"],
        alpha2=math.nan if law["alpha2"] == "auto" else law["alpha2"],
        momentum=0.0 if law.get("momentum", "auto") == "auto" else law["momentum"],
        chosen_law=chosen_law,
        law_lag=0.0,
        tracker=tracker,
        is_triggered=bool(law.get("trigger")),
        trigger=None,
        lost_after=law["lost_after"],
        curvature=math.nan,
        least_curvature=math.nan,
        integral=0.0,
        tracker_integral=0.0,
        has_barrier=False,
        own_bounds=own_bounds,
        names=team.names,
        graph=graph,
        radio=radio,
        lasting_links=lasting_links(graph, events),
        alike=not isinstance(document["robots"], list),
        costs=Costs(problem, data, sizes, inputs, bounds),
        fleet=drive if isinstance(drive, Fleet) else None,
        plants=plants,
        start=columns["start"],
        heading=columns["heading"],
        reference=columns["reference"],
        rates=rates,
        waypoints=waypoints,
        interfaces=interfaces,
        workspace=workspace,
        unknown_obstacles=unknown,
        network=network,
        events=events,
        document=document,
    )
    check_sensors(draft, scenario)
    draft.mistakes.raise_if_any()
    scenario = with_problem(draft, scenario, problem, data, unset)
    warn_of_robots_off_grid(getattr(problem, "terrain", None), team.names, scenario.start)
    return _with_outcomes(draft, scenario)


def _rates(draft: Draft, team: Team) -> Array:
    rates = np.full(len(team), draft.get("rate") or 0.0)
    for robot, _ in draft.records("robots"):
        rates[robot] = draft.get("robots", robot, "rate") or rates[robot]
    steps = (draft.get("duration") or 0.0) * rates.max(initial=0.0)
    if steps > limits.STEPS:
        message = f"the run would take {steps:,.0f} steps, over the limit of {limits.STEPS:,}"
        draft.mistakes.add(("duration",), f"{message}; shorten it, or lower the rate")
    return rates


def _with_outcomes(draft: Draft, scenario: Scenario) -> Scenario:
    """Work out the scenario after each `set` event, so that a wrong one is refused now."""
    written = sorted((keys["at"], n) for n, keys in draft.records("events") if "set" in keys)
    numbers, events, overrides = (number for _, number in written), [], list[str]()
    for event in scenario.events:
        if event.action == "set":
            with draft.mistakes.at("events", next(numbers), "set"):
                overrides = joined(overrides, event.overrides)
                event = replace(event, outcome=changed(scenario, overrides))
            draft.mistakes.raise_if_any()
        events.append(event)
    return replace(scenario, events=tuple(events))
