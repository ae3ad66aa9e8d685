"""Automatic gains."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import row_norms
from atf_ros.core.measures import truth
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.randomness import stream


def curvature(scenario: Scenario) -> float:
    """Estimate L, the team cost's largest curvature, by power iteration at the start."""
    x = scenario.start
    gradient = truth(scenario.costs, x).gradient
    direction = stream(0, "curvature").standard_normal(x.shape)
    largest = 1.0
    for _ in range(20):
        direction /= row_norms(direction).max()
        bent = (truth(scenario.costs, x + 1e-4 * direction).gradient - gradient) / 1e-4
        largest = float(np.linalg.norm(bent) / np.linalg.norm(direction))
        if not largest > 1e-9:
            return 1e-9
        direction = bent
    return largest


def automatic_gains(scenario: Scenario) -> tuple[float, float]:
    """Return α₁ and α₂. Whichever of the scenario's own is NaN was left to `auto`."""
    steering = 1.0 if scenario.fleet is None else float(scenario.fleet.column("gain").min())
    degree = max(float(scenario.graph.in_degree.max()), 1.0)
    alpha1 = steering / (4.0 * scenario.curvature)
    alpha2 = 4.0 * degree / float(scenario.rates.min())
    return float(f"{alpha1:.3g}"), float(f"{alpha2:.3g}")
