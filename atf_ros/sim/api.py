"""Runs a scenario from Python, and returns arrays."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.core.laws.interface import Law
from atf_ros.core.problem import Problem
from atf_ros.exceptions import InputError
from atf_ros.results.history import History
from atf_ros.results.run_folder import create_run_folder
from atf_ros.results.sample import Sample
from atf_ros.results.trace import RunWriter
from atf_ros.robots.plant import Plant
from atf_ros.scenario.loading import load_scenario
from atf_ros.sim.run import check_every, make_engine, run


def _nothing() -> Array:
    return np.zeros(0)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A run of N robots, sampled T times. Shorter states and inputs are padded with zeros."""

    names: tuple[str, ...]
    summary: dict[str, Any]  # as `atf sim --json` prints it
    time: Array  # (T,), in s; closer together early on and after an event
    x: Array  # (T, N, n), the true states
    u: Array  # (T, N, m), the references or inputs
    active: Array  # (T, N), false while a robot is stopped
    sigma: Array  # (T, d), the true aggregate of the active robots
    e_opt: Array  # (T,)
    e_wz: Array  # (T,)
    cost: Array  # (T,); NaN for a problem that has only gradients
    heading: Array = field(default_factory=_nothing)  # (T, N), in rad
    estimates: Array = field(default_factory=_nothing)  # (T, N, d), of σ
    w: Array = field(default_factory=_nothing)  # (T, N, d); NaN but for the built-in law
    z: Array = field(default_factory=_nothing)
    signals: dict[str, Array] = field(default_factory=dict)  # (T, N, ...), from `agent.record`
    _measure_distance: Callable[[], Array] = _nothing

    @cached_property
    def distance(self) -> Array:
        """(T,): how far the worst robot is from the optimum. It is measured on first use."""
        return self._measure_distance()

    def __getstate__(self) -> dict[str, Any]:
        # The user's classes, which measuring needs, may not be there when it is read back.
        return {**vars(self), "distance": self.distance, "_measure_distance": _nothing}

    @property
    def status(self) -> str:
        """One of converged, unsettled, blocked, faulted and diverged."""
        return self.summary["status"]

    def __repr__(self) -> str:
        return (
            f"<Result: {self.status} after {self.time[-1]:.1f} s, {len(self.names)} robots, "
            f"e_opt {self.e_opt[-1]:.3g}>"
        )


def simulate(
    scenario: str | Path | Mapping[str, Any],
    *,
    problem: Problem | None = None,
    plants: Sequence[Plant] | None = None,
    overrides: Mapping[str, Any] | None = None,
    continuous: bool = False,
    out: str | Path | None = None,
    law: Law | None = None,
    every: float | None = None,
) -> Result:
    """Run a team as `atf sim` does.

    Args:
        scenario: a file, the name of a shipped scenario, or a mapping with a file's keys.
        problem: an instance to solve, in place of the scenario's `problem`.
        plants: an instance for each robot, in place of the scenario's `plant`.
        overrides: values by dotted key, such as `{"law.alpha1": 0.3}`.
        continuous: solve the paper's differential equations instead of stepping the agents.
        out: a new or empty folder in which to record the run. By default nothing is written.
        law: an instance, in place of the scenario's `law.type`. Each agent gets a copy.
        every: the seconds between samples. By default they thin out as the team settles.

    Raises:
        InputError: the scenario is wrong, or the user's own class failed. A run that diverges is
            not an error; see `Result.status`.
    """
    loaded = load_scenario(
        scenario, as_text(overrides or {}), problem=problem, plants=plants, law=law
    )
    check_every(loaded, every, continuous, loaded.size)
    engine = make_engine(loaded, continuous)
    writer, history = None, History(loaded)
    if out is not None:
        command = "sim --continuous" if continuous else "sim"
        writer = RunWriter(loaded, create_run_folder(loaded, Path(out), command), bool(every))

    def record(sample: Sample) -> None:
        history.add(sample)
        if writer is not None:
            writer.write(sample)

    summary = run(loaded, engine, record, every=every, every_distance=bool(every and writer))
    if writer is not None:
        writer.finish(summary)
    arrays, signals = history.finish()
    distances = partial(history.distances, arrays)
    return Result(loaded.names, summary, **arrays, signals=signals, _measure_distance=distances)


def as_text(overrides: Mapping[str, Any]) -> list[str]:
    """Write overrides as `--set` takes them."""
    if not isinstance(overrides, Mapping):
        raise InputError('overrides: expected a mapping, such as {"law.alpha1": 0.3}')
    lines = []
    for key, value in overrides.items():
        try:
            text = json.dumps(value, allow_nan=False, default=lambda array: array.tolist())
        except (AttributeError, TypeError, ValueError):
            raise InputError(f"{key}: a scenario cannot hold {value!r}") from None
        lines.append(f"{key}={text}")
    return lines
