"""Where the robots start."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from atf_ros.core.arrays import Array, as_complex, row_norms
from atf_ros.robots.floor_map import UNKNOWN, FloorMap
from atf_ros.robots.models import Fleet, Workspace
from atf_ros.robots.plant import Plant, Plants
from atf_ros.scenario.draft import Draft
from atf_ros.scenario.generation import generate_clear_starts, generate_robots
from atf_ros.scenario.keys.team import Team
from atf_ros.scenario.text.mistakes import MOST_SHOWN

#: A heading beyond two full turns was surely meant in degrees.
_MOST_HEADING = 4.0 * math.pi
#: Robots that were placed to touch may overlap by rounding, in m, even in UTM coordinates.
_ROUNDING = 1e-8
#: Up to this many robots, comparing every pair is quicker than importing a tree.
_FEW = 500

Columns = dict[str, Array]


def read_starts(
    draft: Draft, team: Team, drive: Fleet | Sequence[Plant] | None, workspace: Workspace
) -> Columns:
    """Return the start, heading and reference, and a drawn team's intruders and β."""
    if team.is_drawn:
        return _drawn(draft, drive, workspace)
    if drive is None:
        return {}
    if not isinstance(drive, Fleet):
        return _states(draft, team)
    poses, references = np.full((len(team), 3), np.nan), np.zeros((len(team), 2))
    for robot, _ in draft.records("robots"):
        if (start := _pose(draft, robot)) is not None:
            poses[robot] = start
        reference = draft.get("robots", robot, "reference") or poses[robot, :2]
        if len(reference) == 2:
            references[robot] = reference
        else:
            message = (
                f"has {len(reference)} items, and needs [x, y]; write any decimal comma as a point"
            )
            draft.mistakes.add(("robots", robot, "reference"), message)
    _check_clearance(draft, team, drive, poses[:, :2], workspace)
    return {"start": poses[:, :2].copy(), "heading": poses[:, 2].copy(), "reference": references}


def _pose(draft: Draft, robot: int) -> list[float] | None:
    path = ("robots", robot, "start")
    start = draft.get(*path)
    if start is None:
        return None
    if len(start) not in (2, 3):
        message = f"has {len(start)} items, and needs [x, y] or [x, y, heading]"
        draft.mistakes.add(path, f"{message}; write any decimal comma as a point")
        return None
    if len(start) == 3 and abs(start[2]) > _MOST_HEADING:
        message = f"the heading {start[2]:g} looks like degrees; write it in radians"
        draft.mistakes.add(path, f"{message}, {math.radians(start[2]):.4f}")
    return [*start, 0.0][:3]


def _drawn(draft: Draft, drive: Fleet | Sequence[Plant] | None, workspace: Workspace) -> Columns:
    keys, seed = draft.get("robots"), draft.get("seed")
    if keys is None or seed is None:
        return {}
    drawn = generate_robots(keys, seed)
    if isinstance(drive, Fleet) and (drive[0].has_limits or workspace.floor is not None):
        with draft.mistakes.at("robots", "count"):
            drawn["start"] = generate_clear_starts(keys, seed, drive[0].radius, workspace)
            drawn["reference"] = drawn["start"].copy()
    return drawn


def _states(draft: Draft, team: Team) -> Columns:
    if not draft.mistakes.sound("robots"):
        return {}
    starts, inputs = _states_and_inputs(draft, team)
    return {"start": _padded(starts), "heading": np.zeros(len(team)), "reference": _padded(inputs)}


def bind_plants(draft: Draft, team: Team, plants: Sequence[Plant]) -> Plants:
    """Give the user's plants the sizes of their robots' `start` and `reference`."""
    starts, inputs = _states_and_inputs(draft, team)
    return Plants(plants, np.array(list(map(len, starts))), np.array(list(map(len, inputs))))


def _states_and_inputs(draft: Draft, team: Team) -> tuple[list[list[float]], list[list[float]]]:
    if team.is_drawn:
        return [[0.0, 0.0]] * len(team), [[0.0, 0.0]] * len(team)
    robots = draft.document["robots"]
    return [r["start"] for r in robots], [r.get("reference", r["start"]) for r in robots]


def _padded(rows: list[list[float]]) -> Array:
    width = max(map(len, rows))
    return np.array([[*row, *[0.0] * (width - len(row))] for row in rows])


def _check_clearance(
    draft: Draft, team: Team, fleet: Fleet, starts: Array, workspace: Workspace
) -> None:
    """Refuse robots with limits that start on each other, on an obstacle or outside the arena."""
    if workspace.floor is not None:
        _check_map(draft, team, fleet, starts, workspace.floor)
    limited = np.flatnonzero(fleet.column("has_limits") & np.isfinite(starts[:, 0]))
    points, radii = starts[limited], fleet.column("radius")[limited]

    def refuse(row: int, what: str) -> None:
        name = team.names[limited[row]] or "this robot"
        draft.mistakes.note(("robots", int(limited[row]), "start"), f"{name} starts {what}")

    if workspace.arena is not None:
        room = np.minimum(points - workspace.arena[0], workspace.arena[1] - points).min(axis=1)
        for row in np.flatnonzero(room < radii - _ROUNDING).tolist():
            refuse(row, f"outside the arena, or on its edge; move it {radii[row]:g} m inside")
    for x, y, radius in workspace.obstacles:
        too_near = row_norms(points - (x, y)) < radius + radii - _ROUNDING
        for row in np.flatnonzero(too_near)[:MOST_SHOWN].tolist():
            where = f"on the obstacle at [{x:.15g}, {y:.15g}]"
            refuse(row, f"{where}; move it {radius + radii[row]:g} m or more from there")
    for row in _crowded(points, radii):
        gaps, needed = row_norms(points[:row] - points[row]), radii[:row] + radii[row]
        if gaps[other := int(np.argmin(gaps - needed))] < needed[other] - _ROUNDING:
            what = f"{gaps[other]:.3g} m from {team.names[limited[other]]}, so they overlap"
            refuse(row, f"{what}; put their centres {needed[other]:.3g} m or more apart")


def _check_map(draft: Draft, team: Team, fleet: Fleet, starts: Array, floor: FloorMap) -> None:
    """Refuse any robot that would use the map, and starts anywhere but in its free space."""
    robots = np.flatnonzero(fleet.column("safety") & np.isfinite(starts[:, 0]))
    places = as_complex(starts[robots])
    short = fleet.column("radius")[robots] - floor.distance(places)
    for row in np.flatnonzero(short > _ROUNDING)[:MOST_SHOWN].tolist():
        robot, cell = int(robots[row]), floor.cell_at(places[row])
        if not floor.is_solid(places[row : row + 1])[0]:
            what = f"against a wall of the map; move it {short[row]:.2g} m or more away"
        elif cell is None:
            what = "off the map; check the start, and the map's origin"
        else:
            what = "in the map's unknown space" if cell == UNKNOWN else "inside a wall of the map"
            what += "; move it to a free place"
        name = team.names[robot] or "this robot"
        draft.mistakes.note(("robots", robot, "start"), f"{name} starts {what}")


def _crowded(points: Array, radii: Array) -> Sequence[int]:
    """Return the rows that may overlap an earlier one: in a large team, some of those that do."""
    if len(points) <= _FEW:
        return range(1, len(points))
    from scipy.spatial import cKDTree

    # A tree cannot split a heap of equal points, and would search it pair by pair.
    _, firsts = np.unique(points[:, 0] + 1j * points[:, 1], return_index=True)
    rows = [np.setdiff1d(np.arange(len(points)), firsts)]
    for radius in np.unique(radii[firsts]):
        alike = firsts[radii[firsts] == radius]
        gaps, nearest = cKDTree(points[alike]).query(points[firsts], k=2)
        mine, rank = np.nonzero(gaps < (radius + radii[firsts] - _ROUNDING)[:, None])
        one, other = firsts[mine], alike[nearest[mine, rank]]
        rows.append(np.maximum(one, other)[one != other])
    return np.unique(np.concatenate(rows))[: 2 * MOST_SHOWN].tolist()
