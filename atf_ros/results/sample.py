"""What is recorded of a team at one instant."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from atf_ros.core.arrays import Array, Mask
from atf_ros.core.graph import Graph
from atf_ros.core.measures import Errors
from atf_ros.results.contact import Contact
from atf_ros.results.incidents import Incident
from atf_ros.scenario.model import Scenario


@dataclass
class TeamState:
    """The whole team, as the simulator or the monitor sees it. Arrays have a row a robot."""

    time: float  # s from the start
    x: Array  # true states
    heading: Array
    u: Array  # the references in force
    offset: Array | None  # (w, z), (N, 2d); only the built-in law has them
    active: Mask
    resting: Mask  # inside the hold band
    constrained: Mask  # held back by the safety filter
    link_up: Mask  # for each link of `graph`
    delivery: float = 1.0  # the share of messages that have been arriving
    separation: float = float("inf")  # the least since the last sample, in m
    clearance: float = float("inf")  # likewise, from a footprint to anything solid
    hindrances: Mapping[int, str] = field(default_factory=dict)  # why robots miss their goals
    faults: Mapping[int, str] = field(default_factory=dict)  # why robots wait for atf go
    holding: Mapping[int, str] = field(default_factory=dict)  # why others wait or hold
    incomplete: bool = False  # whether a robot that should take part waits, as for a pose
    messages: int | None = None  # estimates published so far; None where there are no messages
    graph: Graph | None = None  # the links at present; None is the scenario's
    estimates: Array | None = None  # of σ, (N, d); NaN for a law that has none
    signals: Mapping[str, Array] = field(default_factory=dict)  # what the law records, (N, ...)
    multipliers: Array | None = None  # λ of the aggregate's constraints, (N, k)
    gradients: Array | None = None  # of the team cost by u, as each agent estimates it
    unread: Mapping[int, str] = field(default_factory=dict)  # the topics that robots wait for
    #: The time and the states at the first contact since the last sample, where they are known.
    first_touch: tuple[float, Array] | None = None


@dataclass
class Sample:
    """A team's state, with the measures of its active robots."""

    state: TeamState
    errors: Errors
    targets: Array | None  # the intruders, (N, k), if the problem has any
    parts: int  # how many groups the active robots form, that cannot reach each other
    unscaled: Errors | None = None  # the errors of the same cost at an ordinary scale
    distance: float = float("nan")  # from the optimum; measured while that moves, and at the end
    at_wall: Mask | None = None  # the robots that the arena keeps from the optimum
    sigma: Array | None = None  # the true aggregate of the active robots, (d,), if it is finite
    on_grid: bool = True  # false for a sample that falls between evenly spaced ones
    scenario: Scenario | None = None  # as it is at this instant
    by_own_gradients: bool = False  # whether the errors rest on them, and not on the cost
    incidents: Sequence[Incident] = ()  # since the last sample
    contact: Contact | None = None  # in the run so far
    fault_times: Mapping[int, float] = field(default_factory=dict)  # when each fault began, in s
    # The rest are judged at the end.
    has_stopped_falling: bool = False  # of the errors
    estimates_agree: bool = True
    is_noise: bool = False  # whether the gradients are differences of a cost that does not repeat
    point: str | None = None  # minimum, saddle or maximum
    unmet: str = ""  # names the constraints on the aggregate that cannot be met
    plant_mistake: str = ""  # what in the user's plants keeps the team from settling

    def blocked_robots(self) -> dict[int, str]:
        """Return the robots that keep a blocked team from its optimum, and what is in their way."""
        if self.state.hindrances:
            return dict(sorted(self.state.hindrances.items()))
        held = self.state.constrained | (False if self.at_wall is None else self.at_wall)
        return dict.fromkeys(held.nonzero()[0].tolist(), "the safety filter holds it back")
