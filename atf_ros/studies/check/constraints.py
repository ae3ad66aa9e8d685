"""Whether `project` is a projection, and which robots the constraints hold."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from atf_ros.core.arrays import Array, Mask, row_norms
from atf_ros.core.randomness import stream
from atf_ros.scenario.model import Scenario
from atf_ros.studies.check.finding import Finding, named
from atf_ros.tuning.landscape import Landscape

_TRIALS = 12
#: A projection may be off by this share of the distance tried, as one found by iterating is.
_TOLERANCE = 1e-5


def check_constraints(scenario: Scenario, landscape: Landscape) -> Iterator[Finding]:
    """Report on `plant.bounds` and `Problem.project`, if there are any."""
    costs = landscape.costs
    if scenario.own_bounds is None and not costs.has_projection:
        return
    if costs.has_projection and (wrong := _fails_to_project(landscape)).any():
        text = (
            f"For {named(scenario, np.flatnonzero(wrong))}, project does not return the nearest "
            "point of a convex set, so the team would settle at the wrong place. Clipping and "
            "then rescaling, or one projection after another, is not that."
        )
        yield Finding("fail", "bounds", text)
        return
    u = landscape.descent()[-1]
    beyond = u - landscape.gradient(u) / scenario.curvature
    held = np.flatnonzero(row_norms(beyond - costs.project(beyond)) > 1e-9)
    who = named(scenario, held) if len(held) else "nobody"
    yield Finding("ok", "bounds", f"At the optimum the constraints hold back {who}.")


def check_aggregate(landscape: Landscape) -> Iterator[Finding]:
    """Report on the constraints on the aggregate, if there are any."""
    if (aggregate := landscape.costs.aggregate) is None:
        return
    if len(landscape.unmet):
        yield Finding(
            "fail", "aggregate", f"As it stands, {aggregate.cannot_be_met(landscape.unmet)}."
        )
        return
    binding = [aggregate.names[k] for k in np.flatnonzero(landscape.costs.multipliers[0] > 0.0)]
    more = f" and {len(binding) - 4} more" if len(binding) > 4 else ""
    listed = ", ".join(binding[:4]) or "none"
    yield Finding("ok", "aggregate", f"At the optimum these bind: {listed}{more}.")


def _fails_to_project(landscape: Landscape) -> Mask:
    """P(a) is nearest to a only if no allowed point b makes (a - P(a)) · (b - P(a)) positive."""
    project, random = landscape.costs.bounded_by(None).project, stream(0, "projections")
    centre = landscape.descent()[-1]
    in_use = np.arange(centre.shape[1]) < landscape.costs.input_sizes[:, None]
    size = max(1.0, float(np.ptp(np.concatenate(landscape.descent()), axis=0).max()))
    wrong = np.zeros(len(centre), dtype=bool)

    def scattered(reach: float) -> Array:
        return reach * in_use * random.standard_normal(centre.shape)

    for reach in np.geomspace(0.1 * size, 10.0 * size, _TRIALS):
        point = centre + scattered(reach)
        nearest = project(point)
        wrong |= ~(row_norms(project(nearest) - nearest) <= _TOLERANCE * reach)
        for share in (0.01, 0.1, 1.0):
            step = project(nearest + share * (point - nearest + scattered(reach))) - nearest
            wrong |= np.einsum("ij,ij->i", point - nearest, step) > _TOLERANCE * reach**2
    return wrong
