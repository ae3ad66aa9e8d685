"""Gathers each robot's own data for the problem: intruder, β, waypoints and `data`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.core.costs import TARGET
from atf_ros.core.problem import Problem, overrides
from atf_ros.scenario.draft import Document, Draft
from atf_ros.scenario.keys.team import Team
from atf_ros.scenario.keys.user_classes import read_like, unexplained
from atf_ros.scenario.text.mistakes import shown, suggestion
from atf_ros.scenario.text.scalars import as_number

#: Keys of a robot's entry, and the entry of `robot_data` that each feeds.
_SHORTHANDS = {TARGET: TARGET, "beta": "beta", "waypoints": TARGET}


def read_waypoints(draft: Draft) -> dict[int, Array]:
    """Return the rows of time and position of each robot whose intruder moves."""
    waypoints = {}
    for robot, _ in draft.records("robots"):
        path = ("robots", robot, "waypoints")
        if (rows := draft.get(*path)) is None:
            continue
        waypoints[robot] = np.array(rows, dtype=float)
        times = waypoints[robot][:, 0]
        if times[0] < 0:
            draft.mistakes.add(
                (*path, 0), "the time is negative; each row is [time, x, y], from 0 s"
            )
        for row in np.flatnonzero(np.diff(times) <= 0)[:1].tolist():
            message = f"{times[row + 1]:g} s does not come after {times[row]:g} s"
            draft.mistakes.add(
                (*path, row + 1), f"{message}; put the rows [time, x, y] in time order"
            )
    return waypoints


def read_data(
    draft: Draft, team: Team, problem: Problem, drawn: Mapping[str, Array]
) -> tuple[dict[str, Array], dict[str, list[int]]]:
    """Return each entry of the problem's `robot_data`, with a row for each robot.

    Also list, by entry, the robots that leave it to a sensor. Their rows are NaN.
    """
    owner, wanted = type(problem).__name__, problem.robot_data
    data = {"name": np.array(team.names, dtype=object)}
    unset: dict[str, list[int]] = {}
    if not isinstance(wanted, Mapping) or not all(isinstance(key, str) for key in wanted):
        message = f'{owner}.robot_data must map names to defaults, as in {{"{TARGET}": None}}'
        draft.mistakes.add(("problem", "type"), message)
        return data, unset
    if team.is_drawn:
        _refuse_unused(draft, ("robots",), problem)
        for key, default in wanted.items():
            if key == "beta" or (key == TARGET and default is None):
                data[key] = drawn.get(key, np.zeros(0))
            elif default is None and key in _sensed_keys(draft, None, problem):
                data[key], unset[key] = np.full(len(team), np.nan), list(range(len(team)))
            elif default is None:
                message = f"{owner} needs {key} for each robot; list the robots, with data"
                draft.mistakes.note(("robots",), message)
            else:
                data[key] = _column([default]).repeat(len(team), axis=0)
        return data, unset
    given = [_given(draft, robot, problem) for robot, _ in draft.records("robots")]
    for key, default in wanted.items():
        rows = [entries.get(key, default) for entries in given]
        there = [row for row in rows if row is not None]
        if default is None and all(map(_spells_numbers, there)):
            rows = [read_like(row, 0.0) for row in rows]
        if len(there) < len(rows) and draft.mistakes.sound("robots"):
            unset[key] = [robot for robot, row in enumerate(rows) if row is None]
            blank = np.full(np.shape(_numeric(there[0])) if there else (), np.nan).tolist()
            rows = [blank if row is None else row for row in rows]
        data[key] = _column(rows)
        if draft.mistakes.sound("robots") and key in (TARGET, "beta"):
            _check_shorthand(draft, key, rows)
    return data, unset


def _sensed_keys(draft: Draft, robot: int | None, problem: Problem) -> set[str]:
    """The entries that a robot, or every robot, may get from sensors and so need not give."""
    if overrides(problem, "sense"):
        return set(problem.robot_data)
    own = None if robot is None else draft.peek("robots", robot, "sensors")
    return {key for keys in (draft.peek("sensors"), own) if isinstance(keys, dict) for key in keys}


def _refuse_unused(draft: Draft, path: tuple[Any, ...], problem: Problem) -> None:
    keys = draft.peek(*path)
    for key, entry in _SHORTHANDS.items():
        if draft.get(*path, key) is None or entry in problem.robot_data:
            continue
        # The file was written for the problem that an override or an instance has replaced.
        if (
            key != "waypoints"
            and draft.overridden("problem", "type")
            and not draft.overridden(*path, key)
        ):
            del keys[key]
        else:
            message = f"{type(problem).__name__} has no {entry}, so this would do nothing"
            draft.mistakes.add((*path, key), f"{message}; remove it, or add {entry} to robot_data")


def _given(draft: Draft, robot: int, problem: Problem) -> Document:
    """Return what one robot's entry gives, having checked it against `robot_data`."""
    path, mistakes, wanted = ("robots", robot), draft.mistakes, problem.robot_data
    owner = type(problem).__name__
    _refuse_unused(draft, path, problem)
    keys, entries = draft.peek(*path), draft.peek(*path, "data")
    entries = entries if isinstance(entries, dict) else {}
    for key, value in entries.items():
        with mistakes.at(*path, "data", key):
            entries[key] = read_like(value, wanted.get(key))
        if key not in wanted:
            mistakes.add(
                (*path, "data", key), f"unknown key for {owner}; {suggestion(key, wanted)}"
            )
        elif key in _SHORTHANDS and key in keys:
            mistakes.add((*path, "data", key), "is given twice, here and beside data; keep one")
        elif value is None:
            mistakes.add((*path, "data", key), "has no value; give one, or remove the key")
    given = {key: keys[key] for key in (TARGET, "beta") if key in keys} | entries
    if "waypoints" in keys:
        given.setdefault(TARGET, (draft.get(*path, "waypoints", 0) or [0.0] * 3)[1:])
    required = [key for key, default in wanted.items() if default is None and key not in given]
    required = [key for key in required if key not in _sensed_keys(draft, robot, problem)]
    for key in unexplained(required, given, wanted):
        where = (*path, key) if key in _SHORTHANDS else (*path, "data", key)
        if not (mistakes.covers(*where) or mistakes.covers(*path, "waypoints")):
            mistakes.add(where, f"is missing; add it, since {owner} needs it for every robot")
    return given


def _check_shorthand(draft: Draft, key: str, rows: list[Any]) -> None:
    """Hold an intruder or β given under `data` to what the rest of the package expects."""
    for robot, row in enumerate(rows):
        if key not in (draft.peek("robots", robot, "data") or ()):
            continue
        column = _column([row])
        if column.dtype == object or column.ndim != (2 if key == TARGET else 1):
            wanted = "[x, y]" if key == TARGET else "a number"
            draft.mistakes.add(
                ("robots", robot, "data", key), f"must be {wanted}, not {shown(row)}"
            )


def _spells_numbers(value: Any) -> bool:
    return (
        all(map(_spells_numbers, value))
        if isinstance(value, list)
        else as_number(value) is not None
    )


def _column(rows: list[Any]) -> Array:
    """Stack rows of numbers. Any others are kept as objects."""
    if all(map(_is_flat, rows)) and len({len(r) if type(r) is list else -1 for r in rows}) == 1:
        return np.array(rows, dtype=float)
    arrays = [_numeric(row) for row in rows]
    if all(isinstance(row, np.ndarray) for row in arrays) and len({a.shape for a in arrays}) == 1:
        return np.array(arrays)
    column = np.empty(len(rows), dtype=object)
    for robot, row in enumerate(arrays):
        column[robot] = row[()] if isinstance(row, np.ndarray) else row
    return column


def _is_flat(row: Any) -> bool:
    """Whether a row is of the usual kind, which numpy stacks many times faster."""
    return type(row) is float or (type(row) is list and all(type(item) is float for item in row))


def _numeric(value: Any) -> Any:
    """Return an array of floats if the value is a number or a block of them, else the value."""
    if isinstance(value, (list, tuple)):
        parts = [_numeric(part) for part in value]
        is_block = all(
            isinstance(part, np.ndarray) and part.shape == parts[0].shape for part in parts
        )
        return np.array(parts, dtype=float) if is_block else value
    is_number = isinstance(value, (int, float, np.number))
    if is_number or (isinstance(value, np.ndarray) and value.dtype.kind in "biuf"):
        return np.array(value, dtype=float)
    return value
