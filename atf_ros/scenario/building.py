"""Turns a document that fits the schema into a Scenario."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.core.costs import Costs
from atf_ros.core.graph import Graph
from atf_ros.core.problem import Problem
from atf_ros.exceptions import InputError
from atf_ros.problems import PROBLEMS
from atf_ros.problems.terrain import Hills
from atf_ros.robots.models import MODELS, Fleet
from atf_ros.robots.plant import Plant, Plants
from atf_ros.robots.workspace import Workspace
from atf_ros.scenario.gains import automatic_gains, curvature
from atf_ros.scenario.generation import generate_crevasses, generate_graph, generate_robots
from atf_ros.scenario.model import BaseInterface, Event, NetworkFaults, Scenario
from atf_ros.scenario.user_classes import absolute_class_name, instantiate

Document = dict[str, Any]


def build_scenario(
    document: Document,
    folder: Path,
    problem: Problem | None = None,
    given: Sequence[Plant] | None = None,
) -> Scenario:
    """Build the scenario, and fill in the document's gains. Paths are relative to `folder`."""
    listed = document["robots"] if isinstance(document["robots"], list) else []
    names = tuple(robot["name"] for robot in listed) or tuple(
        f"r{number + 1}" for number in range(document["robots"]["count"])
    )
    index = {name: number for number, name in enumerate(names)}
    graph = _graph(document, index)
    problem = _problem(document, folder) if problem is None else problem
    columns, fleet, plants = _robots(document, len(names), folder, given)
    sizes = np.full(len(names), 2) if plants is None else plants.state_sizes
    law = document["law"]
    rates = [robot.get("rate", document["rate"]) for robot in listed]
    scenario = Scenario(
        **{key: document[key] for key in ("name", "seed", "rate", "duration", "tolerance")},
        disturbance=document["disturbance"],
        alpha1=math.nan if law["alpha1"] == "auto" else law["alpha1"],
        alpha2=math.nan if law["alpha2"] == "auto" else law["alpha2"],
        tracker=_tracker(law["tracker"], graph, names),
        lost_after=law["lost_after"],
        curvature=math.nan,
        names=names,
        graph=graph,
        costs=Costs(problem, _data(problem, listed, columns, names), sizes),
        fleet=fleet,
        plants=plants,
        start=columns["start"],
        heading=columns["heading"],
        reference=columns["reference"],
        rates=np.array(rates or [document["rate"]] * len(names), dtype=float),
        waypoints={
            number: np.array(robot["waypoints"], dtype=float)
            for number, robot in enumerate(listed)
            if "waypoints" in robot
        },
        interfaces={
            number: BaseInterface(robot.get("cmd_vel", "auto"), **robot.get("pose", {}))
            for number, robot in enumerate(listed)
        },
        workspace=_workspace(document),
        network=NetworkFaults(**document["network"]),
        events=tuple(sorted((_event(keys, index) for keys in document["events"]), key=_time)),
        document=document,
    )
    scenario = replace(scenario, curvature=curvature(scenario))
    if "auto" in (law["alpha1"], law["alpha2"]):
        for key, gain in zip(("alpha1", "alpha2"), automatic_gains(scenario), strict=True):
            if law[key] == "auto":
                law[key] = gain
    law["tracker"] = scenario.tracker
    return replace(scenario, alpha1=law["alpha1"], alpha2=law["alpha2"])


def _time(event: Event) -> float:
    return event.at


def _robot_index(name: str, index: Mapping[str, int], key: str) -> int:
    if name not in index:
        raise InputError(f"{key}: there is no robot named {name}")
    return index[name]


def _graph(document: Document, index: Mapping[str, int]) -> Graph:
    keys = document["graph"]
    if "edges" not in keys:
        return generate_graph(keys, len(index), document["seed"])
    ends = [[_robot_index(name, index, "graph.edges") for name in e[:2]] for e in keys["edges"]]
    source, target = np.array(ends, dtype=int).reshape(-1, 2).T
    weights = [edge[2] if len(edge) > 2 else 1.0 for edge in keys["edges"]]
    graph = (Graph if keys["directed"] else Graph.two_way)(len(index), source, target, weights)
    if not graph.is_strongly_connected():
        raise InputError("graph.edges: the graph is not strongly connected")
    return graph


def _tracker(choice: str, graph: Graph, names: tuple[str, ...]) -> str:
    if choice == "auto":
        return "flow" if graph.is_symmetric else "ratio"
    if choice == "flow" and not graph.is_symmetric:
        raise InputError("law.tracker: flow needs every link two-way with equal weights; use ratio")
    if choice == "plain" and len(graph.unbalanced()):
        unbalanced = ", ".join(names[robot] for robot in graph.unbalanced())
        raise InputError(f"law.tracker: plain needs a balanced graph, but {unbalanced} are not")
    return choice


def _problem(document: Document, folder: Path) -> Problem:
    keys = document["problem"]
    parameters = {key: value for key, value in keys.items() if key != "type"}
    if "terrain" in keys:
        terrain = keys["terrain"]
        if isinstance(terrain.get("crevasses"), dict):
            terrain["crevasses"] = generate_crevasses(terrain["crevasses"], document["seed"])
        parameters["terrain"] = Hills(**terrain)
    if keys["type"] in PROBLEMS:
        return PROBLEMS[keys["type"]](**parameters)
    if ":" not in keys["type"]:
        raise InputError(f"problem.type: choose from {', '.join(PROBLEMS)}, or name file.py:Class")
    keys["type"] = absolute_class_name(keys["type"], folder)
    return instantiate(keys["type"], Problem, parameters)


def _robots(
    document: Document, size: int, folder: Path, given: Sequence[Plant] | None
) -> tuple[dict[str, Array], Fleet | None, Plants | None]:
    common = document.setdefault("plant", {})
    common.setdefault("model", "unicycle")
    robots = document["robots"]
    if not isinstance(robots, list):
        fleet = Fleet([_model(common)], np.zeros(size, dtype=int))
        return generate_robots(robots, document["seed"]), fleet, None
    for keys in (common, *(robot.get("plant", {}) for robot in robots)):
        if "model" in keys:
            keys["model"] = absolute_class_name(keys["model"], folder)
    plant_keys = [{**common, **robot.get("plant", {})} for robot in robots]
    if given is not None or any(":" in keys["model"] for keys in plant_keys):
        starts = [robot["start"] for robot in robots]
        inputs = [robot.get("reference", robot["start"]) for robot in robots]
        plants = Plants(
            given
            or [
                instantiate(keys["model"], Plant, keys.get("parameters", {})) for keys in plant_keys
            ],
            np.array([len(row) for row in starts]),
            np.array([len(row) for row in inputs]),
        )
        columns = {"start": _padded(starts), "reference": _padded(inputs)}
        return {**columns, "heading": np.zeros(size)}, None, plants
    poses = np.array([[*robot["start"], 0.0][:3] for robot in robots], dtype=float)
    references = [robot.get("reference", robot["start"][:2]) for robot in robots]
    columns = {
        "start": poses[:, :2].copy(),
        "heading": poses[:, 2].copy(),
        "reference": np.array(references, dtype=float),
    }
    models = [_model(keys) for keys in plant_keys]
    distinct = list(dict.fromkeys(models))
    return columns, Fleet(distinct, np.array([distinct.index(model) for model in models])), None


def _model(keys: Mapping[str, Any]) -> Any:
    if keys["model"] not in MODELS:
        raise InputError(f"plant.model: choose from {', '.join(MODELS)}, or name file.py:Class")
    changes = {key: value for key, value in keys.items() if key != "model"}
    return replace(MODELS[keys["model"]], **changes)


def _padded(rows: list[list[float]]) -> Array:
    width = max(len(row) for row in rows)
    return np.array([[*row, *[0.0] * (width - len(row))] for row in rows], dtype=float)


def _data(
    problem: Problem, listed: list[Document], drawn: Mapping[str, Array], names: tuple[str, ...]
) -> dict[str, Array]:
    data = {"name": np.array(names, dtype=object)}
    for key, default in problem.robot_data.items():
        if not listed and key in ("intruder", "beta"):
            data[key] = drawn[key]
            continue
        rows = [_datum(robot, key, default) for robot in listed] or [default] * len(names)
        if missing := [name for name, row in zip(names, rows, strict=True) if row is None]:
            raise InputError(f"robots: {missing[0]} needs {key}")
        if len({np.shape(row) for row in rows}) == 1:
            data[key] = np.array(rows, dtype=object if isinstance(rows[0], str) else float)
        else:
            data[key] = np.empty(len(rows), dtype=object)
            data[key][:] = [np.array(row, dtype=float) for row in rows]
    return data


def _datum(robot: Document, key: str, default: Any) -> Any:
    if key == "intruder" and "waypoints" in robot:
        default = robot["waypoints"][0][1:]
    if key in ("intruder", "beta"):
        default = robot.get(key, default)
    return robot.get("data", {}).get(key, default)


def _workspace(document: Document) -> Workspace:
    arena = document.get("arena")
    discs = [(*disc["center"], disc["radius"]) for disc in document.get("obstacles", [])]
    return Workspace(
        None if arena is None else np.array([arena["x"], arena["y"]], dtype=float).T,
        np.array(discs, dtype=float).reshape(-1, 3),
    )


def _event(keys: Document, index: Mapping[str, int]) -> Event:
    actions = [action for action in ("stop", "start", "cut", "restore") if action in keys]
    if len(actions) != 1:
        raise InputError("events: give each event one of stop, start, cut and restore")
    named = keys[actions[0]]
    names = [named] if isinstance(named, str) else named
    robots = tuple(_robot_index(name, index, "events") for name in names)
    return Event(keys["at"], actions[0], robots, keys.get("one_way", False))
