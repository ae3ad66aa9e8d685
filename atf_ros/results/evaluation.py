"""Measures a run and decides its status, for the simulator and the monitor alike."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from atf_ros.core.arrays import Array, Mask, row_norms
from atf_ros.core.costs import Costs
from atf_ros.core.measures import Residuals
from atf_ros.results.active_team import ActiveTeam
from atf_ros.results.divergence import GROWTH_RATIO, RUNAWAY_RATIO, DivergenceCheck, scale_weight
from atf_ros.results.incidents import IncidentWatch
from atf_ros.results.own_gradients import OwnGradientTeam
from atf_ros.results.sample import Sample, TeamState
from atf_ros.results.trend import FallRate, Trend
from atf_ros.scenario.model import Scenario

SUMMARY_FORMAT = 1

#: A team with hold bands has converged after resting this long, in s, this near its goals, in m.
REST_TIME, REST_DISTANCE = 2.0, 0.05
#: A team is blocked after pressing on a limit for this long, in s, and moving less than this, in m.
BLOCKED_TIME, BLOCKED_TRAVEL = 15.0, 0.03
#: A run ends early only if the estimates would not move a robot by this many tolerances.
_ESTIMATES_SLACK = 100.0
#: Another law's estimates cannot be checked, so it is given this long, in s, to show their effect.
_START_UP = 1.0
#: Stands in for a tolerance of 0, which no run reaches.
USUAL_TOLERANCE = 1e-6


class Evaluator:
    """Follows a run through its samples. `costs` has the intruders and the time as they are now."""

    def __init__(
        self, scenario: Scenario, costs: Costs, every_distance: bool = False, is_real: bool = False
    ) -> None:
        """Without `every_distance`, the distance is measured only while the optimum moves."""
        self._scenario = scenario
        self._costs = costs
        self._by_own_gradients = scenario.is_blind or (is_real and scenario.has_own_sensors)
        self._has_changed = False
        self._hold = None
        if scenario.fleet is not None and (hold := scenario.fleet.column("hold")).any():
            self._hold = hold
        self.last: Sample | None = None
        self.least_separation = self._least_clearance = math.inf
        self._team: ActiveTeam | None = None
        self._divergence = DivergenceCheck(scenario, costs)
        self._trend, self._fall = Trend(), FallRate()
        self._watch = IncidentWatch(scenario)
        self._needs_distance = scenario.is_moving or every_distance
        self._shortfall = (
            math.inf
        )  # how many times its limit the measure is that the verdict waits for
        self._resting_since = math.inf
        self._still_since = math.inf
        self._still_at: Array | None = None
        self._pressed = False

    def change_to(self, scenario: Scenario) -> None:
        """Go by this scenario from now on. The costs must already have adopted it."""
        if scenario is not self._scenario:
            self._scenario, self._has_changed = scenario, True
            self._divergence = DivergenceCheck(scenario, self._costs)

    def observe(self, state: TeamState) -> Sample:
        """Measure the team's active robots, and remember what the verdict needs."""
        last, clock = self.last, self._costs.clock
        targets = None if self._costs.targets is None else self._costs.targets.copy()
        team_changed = last is None or bool((state.active != last.state.active).any())
        team_changed, self._has_changed = team_changed or self._has_changed, False
        moved = last is not None and targets is not None and bool((targets != last.targets).any())
        if team_changed:
            self._team = None
            if state.active.any():
                kind = OwnGradientTeam if self._by_own_gradients else ActiveTeam
                self._team = kind(self._scenario, self._costs, state.active)
        team, measured = self._team, Residuals(0.0, 0.0, 0.0, 0.0, 0.0)
        if team is not None:
            is_fed = bool(self._scenario.sensors) and not self._scenario.costs.world_keys
            team.follow(self._costs, moved or clock.is_read or is_fed, state.multipliers)
            measured = team.residuals(state)
        unscaled = measured.errors(scale_weight(self._scenario))
        errors = measured.errors()
        if not self._has_offsets(state):
            errors = errors._replace(e_wz=math.nan)
        sample = Sample(
            state, errors, targets, self._count_parts(state), unscaled, sigma=measured.sigma
        )
        sample.scenario, sample.by_own_gradients = self._scenario, self._by_own_gradients
        sample.incidents = self._watch.follow(state)
        sample.contact, sample.fault_times = self._watch.contact, self._watch.fault_times
        self._shortfall = math.inf
        self._needs_distance |= moved or clock.is_read
        if team is not None:
            sample.at_wall = team.at_wall(state)
            if self._needs_distance:
                sample.distance = team.distance(state)
        self._divergence.follow(sample, team_changed)
        disturbed = team_changed or moved or (last is not None and last.parts != sample.parts)
        self._trend.follow(state.time, unscaled.e_opt + unscaled.e_wz, disturbed)
        self._fall.follow(state.time, unscaled.e_opt, unscaled.e_wz)
        self.least_separation = min(self.least_separation, state.separation)
        self._least_clearance = min(self._least_clearance, state.clearance)
        if self._hold is not None:
            resting = (state.resting | (self._hold == 0))[state.active].all()
            resting = resting and sample.parts == 1 and team is not None
            self._resting_since = min(self._resting_since, state.time) if resting else math.inf
        self._follow_stillness(sample, disturbed=team_changed or moved)
        self.last = sample
        return sample

    def verdict(self, more_to_come: bool) -> str | None:
        """Return the status with which a simulated run should end now, if it should."""
        assert self.last is not None
        if self._has_diverged(RUNAWAY_RATIO):
            return "diverged"
        # A disturbance, and a cost that reads the time, are played to the end.
        endless = self._scenario.disturbance or self._costs.clock.is_read
        if more_to_come or endless or self._scenario.tolerance == 0:
            return None
        state = self.last.state
        if state.faults and state.time - self._still_since < REST_TIME:
            return None  # The others are still on their way.
        return self.settled_status()

    def settled_status(self, time_is_up: bool = False) -> str | None:
        """Return `faulted`, `converged` or `blocked`, if the team is one of them."""
        assert self.last is not None
        state, team = self.last.state, self._team
        if state.faults:
            return "faulted"
        if state.incomplete or state.unread or team is None:
            return None
        limit = self._distance_allowed(team, time_is_up)
        if limit and team.is_within(limit, state, time_is_up):
            is_at_wall = self.last.at_wall is not None and self.last.at_wall.any()
            if is_at_wall and not team.is_within(limit, state, time_is_up, arena=False):
                return "blocked"
            return "converged"
        if limit:
            self._shortfall = team.least_distance(state) / limit
        if self._pressed and state.time - self._still_since >= BLOCKED_TIME:
            return "blocked"
        return None

    def kind_of_point(self) -> str | None:
        """Return whether a team that has converged is at a `minimum`, `saddle` or `maximum`."""
        assert self.last is not None
        return None if self._team is None else self._team.kind_of_point(self.last.state)

    def earliest_verdict(self) -> float:
        """Return the earliest time, in s, at which the team could converge. Ask `verdict` first."""
        assert self.last is not None
        now = self.last.state.time
        rested = self._resting_since + REST_TIME
        return min(
            now + self._fall.least_time(self._shortfall), rested if rested > now else math.inf
        )

    def final_status(self) -> str:
        """Return the status of a run whose time is up."""
        if self._has_diverged(GROWTH_RATIO):
            return "diverged"
        return self.settled_status(time_is_up=True) or "unsettled"

    def summary(self, status: str) -> dict[str, Any]:
        """Describe the end of the run, as summary.json does. What is not finite is None."""
        assert self.last is not None
        scenario, state = self._scenario, self.last.state
        self._judge_the_end(status)
        errors = self.last.errors
        if self.last.is_noise:
            errors = errors._replace(e_opt=math.nan, e_wz=math.nan)
        positions, references = _rows(state.x), _rows(state.u)
        if scenario.plants is not None:
            positions = [x[:n] for x, n in zip(positions, scenario.plants.state_sizes, strict=True)]
            sizes = scenario.plants.input_sizes
            references = [u[:m] for u, m in zip(references, sizes, strict=True)]
        robots = zip(scenario.names, positions, references, state.active.tolist(), strict=True)
        troubles: dict[str, Mapping[int, object]] = {
            "faults": state.faults,
            "fault_times": self.last.fault_times,
            "blocked": self.last.blocked_robots() if status == "blocked" else {},
        }
        return {
            "format": SUMMARY_FORMAT,
            "name": scenario.name,
            "status": status,
            "time": round(state.time, 9),
            "distance": _finite(self.last.distance),
            "point": self.last.point,
            **{key: _finite(value) for key, value in errors._asdict().items()},
            **self._on_constraints(),
            "min_separation": _finite(self.least_separation),
            "min_clearance": _finite(self._least_clearance),
            "parts": self.last.parts,
            "messages": state.messages,
            "law": scenario.law,
            "notes": [],
            **{
                key: {scenario.names[robot]: by_robot[robot] for robot in sorted(by_robot)}
                for key, by_robot in troubles.items()
                if by_robot
            },
            **({"contact": self.last.contact._asdict()} if self.last.contact else {}),
            "robots": {
                name: {"position": x, "reference": u, "active": active}
                for name, x, u, active in robots
            },
        }

    def _has_offsets(self, state: TeamState) -> bool:
        """Whether there are w and z, and a cost to judge them by."""
        return state.offset is not None and not self._by_own_gradients

    def _on_constraints(self) -> dict[str, Any]:
        assert self.last is not None
        if (aggregate := self._scenario.costs.aggregate) is None:
            return {}
        violation, multipliers = math.nan, np.full(len(aggregate.names), np.nan)
        if self._team is not None and self.last.sigma is not None:
            violation, multipliers = self._team.violation_and_multipliers(self.last.sigma)
        return {
            "violation": _finite(violation),
            "multipliers": [_finite(each) for each in multipliers.tolist()],
            "constraints": list(aggregate.names),
        }

    def _has_diverged(self, ratio: float) -> bool:
        assert self.last is not None
        if not self._divergence.exceeds(ratio):
            return False
        # Errors that are mostly noise say nothing, until the robots themselves have overflowed.
        state = self.last.state
        is_finite = np.abs(state.x).max() < 1e100
        return not (is_finite and self._team and self._team.differentiates_noise(state))

    def _judge_the_end(self, status: str) -> None:
        last, team = self.last, self._team
        assert last is not None
        last.has_stopped_falling = self._trend.has_stopped_falling
        if team is None:
            return
        near = (
            REST_DISTANCE if self._hold is not None else self._scenario.tolerance or USUAL_TOLERANCE
        )
        last.distance = team.distance(last.state)
        last.unmet = team.unmet()
        if status in ("unsettled", "diverged"):
            last.plant_mistake = team.plant_mistake(last.state)
        last.is_noise = team.differentiates_noise(last.state)
        last.estimates_agree = self._hold is not None or self._disagreement(near) < 1.0
        if status == "converged" or (status != "diverged" and last.distance < near):
            last.point = team.kind_of_point(last.state)

    def _disagreement(self, tolerance: float) -> float:
        """Below 1 if e_wz is small, both in itself and beside what it is before any message."""
        assert self.last is not None and self.last.unscaled is not None
        state, e_wz = self.last.state, self.last.unscaled.e_wz
        if state.offset is None or not e_wz or self._by_own_gradients:
            return 0.0
        in_itself = e_wz / (
            _ESTIMATES_SLACK * tolerance * math.sqrt(np.count_nonzero(state.active))
        )
        at_first = float(np.linalg.norm(state.offset[state.active])) or 1e-300
        return min(e_wz / tolerance, max(in_itself, 10.0 * self.last.errors.e_wz / at_first))

    def _distance_allowed(self, team: ActiveTeam, time_is_up: bool) -> float:
        """How near the team must be, or 0 if cheaper measures show that it has not settled."""
        assert self.last is not None and self.last.unscaled is not None
        state, tolerance = self.last.state, self._scenario.tolerance
        if (
            self._costs.has_cost
            and not self._by_own_gradients
            and not math.isfinite(self.last.errors.cost)
        ):
            return 0.0
        if self._hold is not None and self.last.parts == 1:
            # In a narrow valley robots may keep creeping around their goals, and never all rest.
            stillness = REST_TIME if time_is_up else BLOCKED_TIME
            is_still = state.time - self._still_since >= stillness
            if is_still or state.time - self._resting_since >= REST_TIME - 1e-9:
                return REST_DISTANCE
        if self._hold is not None:
            tolerance = min(tolerance, REST_DISTANCE)
        if time_is_up:
            return tolerance
        # A team that starts at the optimum leaves it again while its estimates are wrong.
        if (
            not tolerance
            or state.messages == 0
            or (state.time < _START_UP and not self._has_offsets(state))
        ):
            return 0.0
        self._shortfall = self.last.unscaled.e_opt / tolerance
        if self._shortfall < 1.0:
            self._shortfall = self._disagreement(tolerance)
        if self._shortfall < 1.0:
            self._shortfall = team.estimate_error_step(state) / (_ESTIMATES_SLACK * tolerance)
        return tolerance if self._shortfall < 1.0 else 0.0

    def _count_parts(self, state: TeamState) -> int:
        graph = state.graph or self._scenario.graph
        if not self._scenario.chosen_law.is_distributed:
            return int(state.active.any())
        if self._scenario.radio is None and state.link_up.all() and state.active.all():
            return 1
        usable = state.link_up & state.active[graph.source] & state.active[graph.target]
        return len(np.unique(graph.parts(usable)[state.active]))

    def _follow_stillness(self, sample: Sample, disturbed: bool) -> None:
        state, x = sample.state, self._scenario.pinned(sample.state.x)
        if disturbed or row_norms(x - self._still_at).max() > BLOCKED_TRAVEL:
            self._still_at, self._still_since, self._pressed = x.copy(), state.time, False
        pressing: Mask = state.constrained & state.active & ~state.resting
        self._pressed |= bool(
            pressing.any() or (sample.at_wall is not None and sample.at_wall.any())
        )


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _rows(values: Array) -> list[list[Any]]:
    if np.isfinite(values).all():
        return values.tolist()
    return [[_finite(value) for value in row] for row in values.tolist()]
