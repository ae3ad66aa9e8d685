"""A run as its folder holds it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask
from atf_ros.core.graph import Graph
from atf_ros.core.laws.interface import BUILT_IN
from atf_ros.core.radio import Radio
from atf_ros.core.readings import READING
from atf_ros.problems.terrain import Terrain
from atf_ros.results.contact import Contact
from atf_ros.results.geometry import Geometry, usable_sizes
from atf_ros.results.incidents import CONTACT, Incident
from atf_ros.results.states import Condition, team_condition
from atf_ros.results.trace import MESSAGES_COLUMN, SIGNAL, intruder_field
from atf_ros.robots.models import Workspace

#: The status of a run without a summary.
UNFINISHED = "unfinished"
#: A state that ends within this share of its input's travel from that input follows it.
_ARRIVED = 0.1
#: A longer state, such as a day's plan, is shown along its components.
_LONGEST_SHORT_STATE = 6


@dataclass(frozen=True, eq=False)
class Recording:
    """A run folder's contents. Arrays have a row for each row of the trace, and there may be none.

    Robots are the traced ones, in the order of `names`.
    """

    folder: Path
    command: str
    version: str
    created: str
    team_size: int
    contact_distance: float  # m; two centres closer than this are a collision
    names: tuple[str, ...]
    radii: Array | None  # m; None where the plants are the user's own
    turns: Mask  # whether each robot's heading means anything
    links: Indices  # rows of source, target
    scenario: Mapping[str, Any]  # the resolved document
    terrain: Terrain | None
    workspace: Workspace
    columns: Mapping[str, Array]
    summary: Mapping[str, Any] | None
    declared_geometry: Geometry | None = None  # of the user's own plants, if the folder has it
    incidents: tuple[Incident, ...] = ()  # folders of release 0.2.0 and before have none

    @property
    def name(self) -> str:
        """The scenario's title."""
        return str(self.scenario["name"])

    @property
    def noun(self) -> str:
        """What a member of the team is called."""
        return "agent" if self.radii is None else "robot"

    @property
    def status(self) -> str:
        """The summary's status, or `unfinished`."""
        return UNFINISHED if self.summary is None else str(self.summary["status"])

    @property
    def point(self) -> str | None:
        """The kind of stationary point at which the team ended, if the summary says."""
        return (self.summary or {}).get("point")

    @cached_property
    def contact(self) -> Contact | None:
        """The run's contact, if there was any, with as much of it as the folder holds."""
        gap = self.final("min_clearance")
        if math.isnan(gap):
            gap = self.final("min_separation") - self.contact_distance
        for time, kind, robot, other in self.incidents:
            if kind == CONTACT:
                return Contact(time, robot, other, -gap if self.summary else math.nan)
        return Contact(overlap=-gap) if gap < 0.0 else None

    @property
    def notes(self) -> list[str]:
        """The summary's notes. Contact comes first, even where the summary does not mention it."""
        notes = [str(note) for note in (self.summary or {}).get("notes", ())]
        if self.contact is None or "contact" in (self.summary or {}):
            return notes
        return [self.contact.sentence, *notes]

    @property
    def condition(self) -> Condition:
        """How the run ended, and how serious that is."""
        active = int(self.columns["active"][-1]) if len(self.time) else self.team_size
        return team_condition(
            self.status,
            active=active,
            size=self.team_size,
            point=self.point,
            has_contact=self.contact is not None,
        )

    @property
    def time(self) -> Array:
        """The time of each row, in s."""
        return self.columns["time"]

    @property
    def has_map(self) -> bool:
        """Whether there are positions to draw."""
        return len(self.time) > 0 and self.dimensions > 0

    @property
    def dimensions(self) -> int:
        """k, the coordinates of a position: 2 or 3, or 0 if the plants have none."""
        return 2 if self.geometry is None else self.geometry.dimensions

    @cached_property
    def geometry(self) -> Geometry | None:
        """That of the user's own plants. An older folder's is worked out from its last row."""
        if self.radii is not None or self.declared_geometry is not None:
            return self.declared_geometry
        traces = [[self.components(name, letter) for letter in "xu"] for name in self.names]
        has_reference = np.array([_ends_at_its_input(x, u) for x, u in traces])
        state_sizes, sizes = np.array([[x.shape[1], u.shape[1]] for x, u in traces]).T
        sizes = sizes * has_reference
        if self.intruders is not None:
            sizes = np.full(len(traces), self.intruders.shape[2])
        return Geometry(usable_sizes(sizes, state_sizes), has_reference, self.turns)

    @cached_property
    def positions(self) -> Array:
        """(rows, robots, k), in m."""
        x = self.padded("x")
        return x if self.geometry is None else self.geometry.positions(x)

    @cached_property
    def references(self) -> Array:
        """(rows, robots, k), in m. An input that is no position is NaN."""
        u = self.padded("u")
        return u if self.geometry is None else self.geometry.references(u)

    @cached_property
    def headings(self) -> Array:
        """(rows, robots), in rad, unwrapped."""
        own = self.geometry
        angles = self.of_robots("heading") if own is None else own.headings(self.padded("x"))
        return np.unwrap(np.nan_to_num(angles, posinf=0, neginf=0), axis=0)

    @cached_property
    def intruder_positions(self) -> Array | None:
        """(rows, robots, k), in m, if the problem has intruders and they are places."""
        return self.intruders if self.geometry is None else self.geometry.intruders(self.intruders)

    @cached_property
    def intruders(self) -> Array | None:
        """(rows, robots, their size), if the problem has any."""
        axes: list[Array] = []
        while f"{self.names[0]}/{intruder_field(len(axes))}" in self.columns:
            axes.append(self.of_robots(intruder_field(len(axes))))
        return np.stack(axes, axis=-1) if axes else None

    @cached_property
    def active(self) -> Mask:
        """(rows, robots): whether each is running."""
        return self.of_robots("active") > 0

    @cached_property
    def messages(self) -> Array:
        """(rows,): the estimates published so far, or NaN if the run does not say.

        At a fixed rate the summary's count is spread over the time that robots were active.
        """
        if MESSAGES_COLUMN in self.columns or not len(self.time):
            return self.columns.get(MESSAGES_COLUMN, self.time)
        worked = np.append(0.0, np.cumsum(self.columns["active"][:-1] * np.diff(self.time)))
        return self.final("messages") * worked / (worked[-1] or 1.0)

    def links_at(self, time: float) -> Indices:
        """Return the graph's links, as rows of source and target."""
        return self._links_by_range[self.row_at(time)] if self.has_range_links else self.links

    @property
    def has_range_links(self) -> bool:
        """Whether links form and break as the robots move."""
        return self.scenario["graph"].get("type") == "range" and self.has_map

    @cached_property
    def _links_by_range(self) -> list[Indices]:
        """The trace does not hold them, so the radio's rule is played again on its positions."""
        radio, links = Radio(float(self.scenario["graph"]["radius"])), np.zeros((0, 2), dtype=int)
        graph, each_row = Graph(len(self.names), [], [], 1.0), []
        for positions in self.positions:
            former, graph = graph, radio.graph(positions, graph)
            links = links if graph is former else np.column_stack((graph.source, graph.target))
            each_row.append(links)
        return each_row

    def row_at(self, time: float) -> int:
        """Return the last row at or before `time`, or else the first."""
        return max(int(np.searchsorted(self.time, time, side="right")) - 1, 0)

    def at(self, time: float, values: Array) -> Array:
        """Interpolate values that have a row for each row of the trace."""
        row, times = self.row_at(time), self.time
        if row + 1 == len(times) or time <= times[row]:
            return values[row]
        share = (time - times[row]) / (times[row + 1] - times[row])
        with np.errstate(all="ignore"):
            return values[row] + share * (values[row + 1] - values[row])

    def of_robots(self, field: str) -> Array:
        """Return one field of every robot, (rows, robots)."""
        return np.column_stack([self.columns[f"{name}/{field}"] for name in self.names])

    @property
    def has_trackers(self) -> bool:
        """Whether its law is the paper's, the only one that has w, z and e_wz."""
        return self.scenario["law"].get("type", BUILT_IN) == BUILT_IN

    @property
    def aggregate_size(self) -> int:
        """d, or 0 if the trace has no estimates."""
        return next(size for size in count() if f"sigma{size}" not in self.columns)

    @property
    def final_aggregate(self) -> Array:
        """σ in the last row, (d,)."""
        return np.array([self.columns[f"sigma{k}"][-1] for k in range(self.aggregate_size)])

    @cached_property
    def has_long_states(self) -> bool:
        """Whether a state or an input has too many components to show each against time."""
        longest = _LONGEST_SHORT_STATE
        return any(f"{n}/{letter}{longest}" in self.columns for n in self.names for letter in "xu")

    @property
    def signals(self) -> list[str]:
        """The fields of what the sensors read and the law recorded, one for each number."""
        start = f"{self.names[0]}/"
        return [
            name[len(start) :]
            for name in self.columns
            if name.startswith((start + SIGNAL, start + READING))
        ]

    def components(self, name: str, letter: str) -> Array:
        """Return a robot's state (`x`) or input (`u`), (rows, its size)."""
        if self.radii is not None:
            fields = ["x", "y"] if letter == "x" else ["ux", "uy"]
        else:
            fields = []
            while f"{name}/{letter}{len(fields)}" in self.columns:
                fields.append(f"{letter}{len(fields)}")
        return np.column_stack([self.columns[f"{name}/{field}"] for field in fields])

    def padded(self, letter: str) -> Array:
        """Return every robot's `components`, (rows, robots, longest), padded with zeros."""
        each = [self.components(name, letter) for name in self.names]
        width = max(rows.shape[1] for rows in each)
        return np.stack([np.pad(rows, ((0, 0), (0, width - rows.shape[1]))) for rows in each], 1)

    def final(self, measure: str) -> float:
        """Return one of the summary's measures at the end, or NaN."""
        if self.summary is not None:
            value = self.summary.get(measure)
            return math.nan if value is None else float(value)
        if not len(self.time):
            return math.nan
        if measure == "min_separation":
            return float(self.columns["separation"].min())
        return float(self.columns[measure][-1]) if measure in self.columns else math.nan


def _ends_at_its_input(x: Array, u: Array) -> bool:
    size = u.shape[1]
    with np.errstate(all="ignore"):
        near = _ARRIVED * np.ptp(u, axis=0).max() + 1e-6
        return size <= x.shape[1] and bool(np.abs(x[-1, :size] - u[-1]).max() < near)
