"""Reads `plant.bounds`, and adds the arena to them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from atf_ros.core.arrays import Array, Indices
from atf_ros.core.bounds import Bounds
from atf_ros.robots.models import Fleet, Workspace
from atf_ros.robots.settings import SAFETY
from atf_ros.scenario.draft import Document, Draft
from atf_ros.scenario.keys.team import Team
from atf_ros.scenario.text.tree import KeyPath

#: The `bounds` of the team, under (), and of each robot that has its own, under its path.
Written = Mapping[KeyPath, Document]

_UNBOUNDED = {"lower": -math.inf, "upper": math.inf}


def take_bounds(draft: Draft) -> Written:
    """Take the bounds out of each `plant`, whose other keys depend on the model."""
    written = {}
    for owner in [(), *(("robots", robot) for robot, _ in draft.records("robots"))]:
        plant = draft.peek(*owner, "plant")
        if not (isinstance(plant, dict) and "bounds" in plant):
            continue
        keys = draft.get(*owner, "plant", "bounds")
        del plant["bounds"]
        if keys == {}:
            draft.mistakes.add((*owner, "plant", "bounds"), "is empty; give lower, upper or both")
        elif keys is not None:
            written[owner] = keys
    return written


def read_bounds(draft: Draft, team: Team, written: Written, sizes: Indices) -> Bounds | None:
    """Return each robot's bounds, for inputs of these sizes, and put their keys back."""
    if not written:
        return None
    sides = {side: np.full((len(team), sizes.max()), far) for side, far in _UNBOUNDED.items()}
    for side, rows in sides.items():
        source = np.full(len(team), -1)
        for number, (owner, keys) in enumerate(written.items()):
            if side in keys:
                source[owner[1] if owner else slice(None)] = number
        for number, (owner, keys) in enumerate(written.items()):
            if len(robots := np.flatnonzero(source == number)):
                path = (*owner, "plant", "bounds", side)
                _fill(draft, team, path, keys[side], rows, robots, sizes)
    for robot, axis in np.argwhere(sides["lower"] > sides["upper"])[:1].tolist():
        lower, upper = (rows[robot, axis] for rows in sides.values())
        message = (
            f"lower is {lower:.15g} and upper is {upper:.15g} in coordinate {axis} of "
            f"{team.names[robot]}, which leaves no room; lower must be at most upper"
        )
        draft.mistakes.add(_path_of(written, robot), message)
    for owner, keys in written.items():
        draft.peek(*owner).setdefault("plant", {})["bounds"] = keys
    return Bounds(**sides)


def within_arena(
    draft: Draft,
    team: Team,
    written: Written,
    bounds: Bounds | None,
    fleet: Fleet,
    workspace: Workspace,
) -> Bounds | None:
    """Narrow the bounds to where the safety filter lets each robot's centre go."""
    if workspace.arena is None:
        return bounds
    inset = np.where(
        fleet.column("safety"), fleet.column("radius") + SAFETY.obstacle_margin, -np.inf
    )
    least, greatest = workspace.arena
    middle = 0.5 * (least + greatest)
    lower = np.minimum(least + inset[:, None], middle)
    upper = np.maximum(greatest - inset[:, None], middle)
    if bounds is not None:
        lower, upper = np.maximum(lower, bounds.lower), np.minimum(upper, bounds.upper)
        for robot in np.flatnonzero((lower > upper).any(axis=1))[:1].tolist():
            if not draft.mistakes.covers(*(path := _path_of(written, robot))):
                message = f"leave {team.names[robot]} no room inside the arena; widen either"
                draft.mistakes.add(path, message)
    return Bounds(lower, upper)


def _path_of(written: Written, robot: int) -> KeyPath:
    owner = ("robots", robot) if ("robots", robot) in written else ()
    return (*owner, "plant", "bounds")


def _fill(
    draft: Draft,
    team: Team,
    path: KeyPath,
    value: Any,
    rows: Array,
    robots: Indices,
    sizes: Indices,
) -> None:
    far = _UNBOUNDED[str(path[-1])]
    if not isinstance(value, list):
        in_use = np.arange(rows.shape[1]) < sizes[robots, None]
        rows[robots] = np.where(in_use, far if value == "none" else value, far)
    elif len(unlike := robots[sizes[robots] != len(value)]):
        name, size = team.names[unlike[0]], sizes[unlike[0]]
        message = f"has {len(value)} items, and the input of {name} has {size}"
        draft.mistakes.add(path, f"{message}; give one for each, or one number for all")
    else:
        rows[robots, : len(value)] = [far if item == "none" else item for item in value]
