"""The paper's differential equations, solved to tight tolerances."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.integrate import DOP853

from atf_ros.core.arrays import Array
from atf_ros.core.impairments import NetworkImpairments
from atf_ros.core.law import descend, estimate, input_rate, step_integral
from atf_ros.core.randomness import stream
from atf_ros.core.readings import READING
from atf_ros.core.separation import least_separation
from atf_ros.exceptions import AtfError, InputError, UserCodeError
from atf_ros.results.sample import TeamState
from atf_ros.robots.steering import Steering
from atf_ros.scenario.assembly import fleet_of
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.timeline import Timeline
from atf_ros.sim.mobile_bases import world_velocity
from atf_ros.sim.tolerances import heading_tolerances, state_tolerances

_ABSOLUTE, _RELATIVE = 1e-10, 1e-12


class ContinuousEngine:
    """Algorithm 1 in continuous time, over (x, θ, u, w, z, v, V, λ), on a perfect network.

    Under constraints u' = (P(u + Δ u'_free) - u)/Δ, with Δ one period. That is continuous, as the
    solver needs, and differs from the free rate only within one period's travel of a constraint.
    """

    resolution = 0.0

    def __init__(self, scenario: Scenario) -> None:
        _refuse_what_the_equations_lack(scenario)
        self.scenario = scenario
        self.costs = scenario.costs.select(scenario.everyone)
        self.timeline = Timeline(scenario)
        self._adjacency = scenario.graph.adjacency()
        if scenario.plants is None:
            self._steering = Steering(fleet_of(scenario))
        offset = np.zeros((scenario.size, 2 * scenario.aggregate_size))
        drift = np.zeros_like(scenario.reference)[:, : None if scenario.integral else 0]
        ramp = offset[:, : None if scenario.tracker_integral else 0]
        blocks = (
            scenario.start,
            scenario.heading[:, None],
            scenario.reference,
            offset,
            drift,
            ramp,
            self.costs.multipliers,
        )
        self._ends = np.cumsum([block.shape[1] for block in blocks]).tolist()
        self._vector = np.hstack(blocks).ravel()
        self._time = 0.0
        self._random = stream(scenario.seed, "bases")
        self._push: float | Array = 0.0
        self._pushes = 0
        self._seen = offset, np.zeros_like(scenario.reference)  # y and the gradients, as last found
        self._separation = math.inf
        self._refused = scenario.reference  # the last inputs at which the rates were not finite
        self._solver = self._new_solver(0.0, self._vector)

    def advance_to(self, time: float, interrupted: Callable[[], bool] = lambda: False) -> None:
        """Integrate up to `time`, in s, or until `interrupted`."""
        time = min(time, self.scenario.duration)
        while self._solver.t < time:
            if self._solver.status == "finished":
                self._solver = self._new_solver(self._solver.t, self._solver.y)
            self._solver.atol = self._tolerances(self._solver.y)
            failure = self._solver.step()
            if failure and self.scenario.plants is not None:
                self.scenario.plants.require_steady_state(self._refused)
            if failure:
                raise AtfError(f"the ODE solver failed at {self._solver.t:g} s: {failure}")
            if interrupted():
                time = min(time, self._solver.t)
            if self._solver.t < time:
                self._watch_separation(self._solver.y)
        if time > self._time:
            self._time, self._vector = time, self._solver.dense_output()(time)

    def is_resting(self, active: Array) -> bool:
        """Return False, since the equations have no hold band."""
        return False

    def faults(self) -> dict[int, str]:
        """The paper's equations have none."""
        return {}

    def state(self) -> TeamState:
        """Return the team as it is now."""
        self._follow_timeline(self._time)
        self._watch_separation(self._vector)
        separation, self._separation = self._separation, math.inf
        x, heading, u, offset = self._unpack(self._vector)
        self.costs.multipliers = multipliers = self._vector.reshape(len(x), -1)[:, self._ends[5] :]
        with np.errstate(all="ignore"), suppress(UserCodeError):
            y, gradient = estimate(self.costs, x, offset)
            self._seen = y, input_rate(-1.0, self.scenario.plants, u, gradient)
        y, gradient = self._seen
        readings = {READING + key: self.costs.data[key] for key in self.costs.world_keys}
        nobody = np.zeros(len(x), dtype=bool)
        return TeamState(
            self._time, x, heading, u, offset, ~nobody, nobody, nobody, ~self.timeline.cut,
            separation=separation, estimates=y[:, : y.shape[1] // 2], gradients=gradient,
            multipliers=multipliers, signals=readings,
        )  # fmt: skip

    def _new_solver(self, time: float, vector: Array) -> DOP853:
        """Start a solver that runs to the end, or to where the disturbance next changes."""
        scenario, until = self.scenario, self.scenario.duration
        if scenario.disturbance:
            self._pushes += 1
            until = self._pushes / scenario.rate
            in_use = np.arange(scenario.start.shape[1]) < scenario.costs.state_sizes[:, None]
            self._push = scenario.disturbance * in_use * self._random.uniform(-1, 1, in_use.shape)
        return DOP853(self._noted_rates, time, vector, until, rtol=_RELATIVE, atol=_ABSOLUTE)

    def _tolerances(self, vector: Array) -> Array:
        """Return the absolute error that the next step may make in each entry of `vector`."""
        tolerances = np.full_like(vector, _ABSOLUTE)
        (x, _, u, _), (of_x, of_heading, _, _) = self._unpack(vector), self._unpack(tolerances)
        if (plants := self.scenario.plants) is None:
            of_heading[:] = heading_tolerances(x, u, _ABSOLUTE, _RELATIVE)
        else:
            of_x[:] = state_tolerances(plants, x, u, _ABSOLUTE, _RELATIVE)
        return tolerances

    def _unpack(self, vector: Array) -> tuple[Array, Array, Array, Array]:
        rows = vector.reshape(self.scenario.size, -1)
        a, b, c, d = self._ends[:4]
        return rows[:, :a], rows[:, a], rows[:, b:c], rows[:, c:d]

    def _follow_timeline(self, time: float) -> None:
        self.costs.clock.now = time
        if self.scenario.waypoints:
            self.timeline.advance(time)
            self.timeline.move_targets(self.costs.targets, self.scenario.everyone)

    def _watch_separation(self, vector: Array) -> None:
        if self.scenario.plants is None:
            self._separation = min(self._separation, least_separation(self._unpack(vector)[0]))

    def _noted_rates(self, time: float, vector: Array) -> Array:
        rates = self._rates(time, vector)
        if self.scenario.plants is not None and np.isnan(rates).any() and np.isfinite(vector).all():
            self._refused = self._unpack(vector)[2].copy()
        return rates

    def _rates(self, time: float, vector: Array) -> Array:
        scenario = self.scenario
        self._follow_timeline(time)
        x, heading, u, offset = self._unpack(vector)
        rows, (a, b, c) = vector.reshape(len(x), -1), self._ends[3:6]
        self.costs.multipliers = rows[:, c:]
        if scenario.has_barrier:
            s = offset[:, : offset.shape[1] // 2] + self.costs.phi(x)
            if not self.costs.is_finite(x, s).all():
                return np.full_like(vector, np.nan)  # The solver then tries a shorter step.
        y, gradient = estimate(self.costs, x, offset)
        disagreement = scenario.graph.in_degree[:, None] * y - self._adjacency @ y
        if scenario.plants is None:
            command = self._steering.command(x, heading, u)
            velocity, turn = world_velocity(command, heading), command.turn
        else:
            velocity, turn = scenario.plants.dynamics(x, u), np.zeros(len(x))
        descent = input_rate(scenario.alpha1, scenario.plants, u, gradient)
        drift, ramp, pressing = rows[:, a:b], rows[:, b:c], rows[:, c:]
        if (aggregate := self.costs.aggregate) is not None:
            pressing = aggregate.rate * (self.costs.pressures(y[:, : y.shape[1] // 2]) - pressing)
        descent, learning = self._extend(u, descent, drift)
        mixing = -disagreement / scenario.alpha2
        if scenario.tracker_integral:
            mixing, ramp = mixing + ramp, scenario.tracker_integral * mixing
        blocks = (velocity + self._push, turn[:, None], descent, mixing, learning, ramp, pressing)
        return np.concatenate(blocks, axis=1).ravel()

    def _extend(self, u: Array, rate: Array, drift: Array) -> tuple[Array, Array]:
        """Return u' and v' under constraints and integral action, given the paper's u'."""
        integral, step = self.scenario.integral, 1.0 / self.scenario.rate
        if integral:
            rate = rate + drift
        if self.costs.is_constrained:
            rate = (descend(self.costs, u, rate, None, step) - u) / step
        if not integral:
            return rate, drift
        learnt = step_integral(self.costs, integral, drift, u, step * rate, step)
        return rate, (learnt - drift) / step


def _refuse_what_the_equations_lack(scenario: Scenario) -> None:
    models = () if scenario.fleet is None else scenario.fleet.models
    lacking = {
        "law.type": not scenario.chosen_law.is_built_in,
        "events": bool(scenario.events),
        "network": scenario.network != NetworkImpairments(),
        "law.trigger": scenario.trigger is not None,
        "graph (its links come and go)": scenario.radio is not None,
        "graph (it is not balanced)": bool(len(scenario.graph.unbalanced())),
        "plant (it is not ideal)": any(
            model.has_limits or model.safety or model.hold or model.lag or model.noise
            or math.isfinite(model.leash)
            for model in models
        ),
    }  # fmt: skip
    if keys := [key for key, present in lacking.items() if present]:
        raise InputError(
            "--continuous solves the paper's equations, which have no place for this scenario's "
            f"{', '.join(keys)}. Leave out --continuous."
        )
