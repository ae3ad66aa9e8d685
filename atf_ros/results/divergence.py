"""Tells divergence apart from the error that a change of the problem causes."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.core.costs import Costs
from atf_ros.core.measures import input_gradient
from atf_ros.exceptions import UserCodeError
from atf_ros.results.sample import Sample
from atf_ros.scenario.model import Scenario

#: A run has diverged once e_opt is this many times its baseline: the largest error from outside.
RUNAWAY_RATIO = 100.0
#: A run whose time is up has diverged if e_opt is this many times that error.
GROWTH_RATIO = 5.0
#: With a curvature in this range, a gradient and a length are alike enough to add up in e_opt.
_ORDINARY = (1.0, 100.0)


def scale_weight(scenario: Scenario) -> float:
    """Return the factor that brings the cost to an ordinary scale."""
    return min(max(scenario.curvature, _ORDINARY[0]), _ORDINARY[1]) / scenario.curvature


class DivergenceCheck:
    """Compares the errors, at an ordinary scale, with those from the start and from changes."""

    def __init__(self, scenario: Scenario, costs: Costs) -> None:
        self._scenario, self._costs = scenario, costs
        self._weight = scale_weight(scenario)
        self._stiffness = self._weight * scenario.curvature
        self._baseline = max(1.0, self._stiffness * scenario.disturbance)
        self._last: Sample | None = None
        self._slope: Array | None = None

    def follow(self, sample: Sample, team_changed: bool) -> None:
        """Take the next sample. `team_changed` says that robots have joined or left."""
        assert sample.unscaled is not None
        last, self._last = self._last, sample
        # Add only what a change itself can explain, or it would hide a divergence.
        if team_changed:
            self._baseline = max(self._baseline, sample.unscaled.e_opt + sample.unscaled.e_wz)
        elif last is not None and sample.targets is not None:
            moves = sample.targets - last.targets
            self._baseline += self._stiffness * math.sqrt(np.vdot(moves, moves))
        if self._scenario.radio is not None and (last is None or last.parts != sample.parts):
            # Each part heads for its own optimum, which its estimates already point to.
            error = sample.unscaled.e_opt + self._stiffness * sample.unscaled.e_wz
            self._baseline = max(self._baseline, error if math.isfinite(error) else 0.0)
        if self._costs.clock.is_read and not sample.by_own_gradients:
            self._follow_time()

    def exceeds(self, ratio: float) -> bool:
        """Whether the last error is `ratio` times the baseline."""
        assert self._last is not None and self._last.unscaled is not None
        (e_opt, e_wz, _), state = self._last.unscaled, self._last.state
        travel = np.abs(self._scenario.pinned(state.x) - self._scenario.start).max()
        if self._last.by_own_gradients:
            # Whatever the sensors read may raise the gradients, so only the positions can tell.
            return not travel < RUNAWAY_RATIO**3
        if not math.isfinite(e_opt + e_wz):
            # A robot that has strayed over a barrier may yet come back.
            parts = (state.x, state.u, 0.0 if state.offset is None else state.offset)
            is_finite = all(np.isfinite(part).all() for part in parts)
            return not (self._scenario.has_barrier and is_finite)
        if self._scenario.has_barrier and travel < self._baseline:
            return False  # Beside a barrier the gradient has no bound, though nothing diverges.
        return e_opt > ratio * self._baseline or e_wz > RUNAWAY_RATIO**2 * self._baseline

    def _follow_time(self) -> None:
        """See how much time has changed the gradient at one fixed place."""
        with suppress(UserCodeError):
            costs = self._costs.under(self._costs.aggregate)
            costs.follow_world(self._scenario.costs.world_keys)
            slope = input_gradient(costs, self._scenario.plants, self._scenario.reference)
            if np.isfinite(slope).all():
                if self._slope is not None:
                    self._baseline += self._weight * float(np.linalg.norm(slope - self._slope))
                self._slope = slope
