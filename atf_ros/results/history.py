"""Keeps a run's samples in memory, as arrays."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.results.active_team import ActiveTeam
from atf_ros.results.sample import Sample, TeamState
from atf_ros.scenario.model import Scenario


def estimate_arrays(sample: Sample, size: int) -> tuple[Array, Array, Array, Array]:
    """Return σ (d,), and its estimates, w and z, (N, d) each. What is missing is NaN."""
    state = sample.state
    missing = np.full((len(state.x), 2 * size), np.nan)
    offset = missing if state.offset is None else state.offset
    sigma = missing[0, :size] if sample.sigma is None else sample.sigma
    estimates = missing[:, :size] if state.estimates is None else state.estimates
    return sigma, estimates, offset[:, :size], offset[:, size:]


class History:
    """Holds the samples that are on the grid, and the last."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._size = scenario, scenario.aggregate_size
        self._rows: dict[str, list[Any]] = defaultdict(list)
        self._signals: list[Any] = []
        self._targets: list[Array | None] = []
        self._scenarios: list[Scenario] = []
        self._distances: list[float] = []
        self._last: Sample | None = None

    def add(self, sample: Sample) -> None:
        """Take the next sample."""
        self._last = sample
        if sample.on_grid:
            self._keep(sample)

    def finish(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Return the arrays of a `Result` by name, and its signals."""
        assert self._last is not None
        if not self._last.on_grid:
            self._keep(self._last)
        self._distances[-1] = self._last.distance
        signals = {}
        for key, last in self._signals[-1].items():
            missing = np.full_like(last, np.nan)
            signals[key] = np.stack([row.get(key, missing) for row in self._signals])
        self._signals = []
        return {key: np.stack(self._rows.pop(key)) for key in list(self._rows)}, signals

    def distances(self, arrays: dict[str, Array]) -> Array:
        """Return the distance to the optimum at each of these samples, (T,)."""
        found, team, former = np.array(self._distances), None, None
        for row in np.flatnonzero(np.isnan(found) & arrays["active"].any(axis=1)):
            time, x, u, active = (arrays[key][row] for key in ("time", "x", "u", "active"))
            if (scenario := self._scenarios[row]).is_blind:
                continue
            if team is None or former != (scenario, active.tobytes()):
                costs, former = (
                    scenario.costs.select(scenario.everyone),
                    (scenario, active.tobytes()),
                )
                team = ActiveTeam(scenario, costs, active)
            costs.clock.now = float(time)
            if costs.targets is not None:
                costs.targets[:] = self._targets[row]
            team.follow(costs, changed=True)
            found[row] = team.distance(TeamState(time, x, x, u, None, *[active] * 4))
        return found

    def _keep(self, sample: Sample) -> None:
        state = sample.state
        row = {key: getattr(state, key) for key in ("time", "x", "u", "active", "heading")}
        row.update(
            zip(("sigma", "estimates", "w", "z"), estimate_arrays(sample, self._size), strict=True)
        )
        for key, value in {**row, **sample.errors._asdict()}.items():
            self._rows[key].append(np.array(value))
        self._scenarios.append(sample.scenario or self._scenario)
        self._signals.append(state.signals)
        is_same = len(self._targets) and np.array_equal(sample.targets, self._targets[-1])  # type: ignore[arg-type]
        self._targets.append(self._targets[-1] if is_same else sample.targets)
        self._distances.append(sample.distance)
