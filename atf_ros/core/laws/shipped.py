"""The laws to compare with: the heavy ball, and descent with the true aggregate."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from atf_ros.core.agents import Agents
from atf_ros.core.arrays import Array, Mask
from atf_ros.core.laws.interface import SIGMA, Law


class HeavyBall(Law):
    """The paper's law with a second-order descent: τ u'' + u' = -α₁ g. `inertia` is τ, in s."""

    def __init__(self, alpha1: float, inertia: float = 0.1) -> None:
        if not (isinstance(inertia, (int, float)) and inertia > 0.0):
            raise ValueError(f"inertia must be a number of seconds above 0, not {inertia!r}")
        self.alpha1, self.inertia = alpha1, inertia

    def start(self, agent: Any) -> None:
        self.velocity = np.zeros_like(agent.u)

    def step(self, agent: Any, dt: float) -> None:
        by_state, by_aggregate = agent.gradients(agent.average(SIGMA, agent.phi()))
        gradient = by_state + agent.average("r", by_aggregate) @ agent.phi_jacobian()
        wanted = -self.alpha1 * (gradient @ agent.steady_state_jacobian())
        self.velocity = wanted + math.exp(-dt / self.inertia) * (self.velocity - wanted)
        agent.u = agent.u + dt * self.velocity


class CentralisedAgents(Agents):
    """The paper's descent, told the true σ and mean ∇₂f of the agents that are `present`."""

    present: Mask | None = None

    def offsets(self, x: Array) -> None:
        return None

    def _exact_offset(self, x: Array) -> Array:
        costs, present = self.domain or self.costs, self.present
        rows: Any = slice(None) if present is None or not present.any() else present
        phi = costs.phi(x)
        sigma = np.zeros_like(phi) + phi[rows].mean(axis=0)
        by_aggregate = costs.gradients(x, sigma)[1]
        return np.hstack((sigma - phi, by_aggregate[rows].mean(axis=0) - by_aggregate))

    def _step_law(
        self, x: Array, step: float | Array, now: float, due: Mask | None, holding: Mask | None
    ) -> tuple[Array, Array, Array]:
        self.tracker.offset = self._exact_offset(x)
        return super()._step_law(x, step, now, due, holding)


LAWS: dict[str, type[Law]] = {"heavy_ball": HeavyBall}
