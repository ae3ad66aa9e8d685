"""The paper's assumptions on the plants and the cost, probed at a few points."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from atf_ros.core.arrays import Array, row_norms
from atf_ros.core.differences import derivative
from atf_ros.core.measures import differentiates_noise
from atf_ros.core.randomness import stream
from atf_ros.exceptions import UserCodeError
from atf_ros.robots.plant import Plants
from atf_ros.scenario.model import Scenario
from atf_ros.studies.check.finding import Finding, named
from atf_ros.tuning.gains import LIVE_LAG_TICKS
from atf_ros.tuning.hessian import OperatingPoint
from atf_ros.tuning.landscape import Landscape
from atf_ros.tuning.step_response import step_response_times

#: Steering overshoots badly once its gain times its delay is above this.
_RINGING = 0.8
_FAR_DIRECTIONS = 3
_BESIDE = 1e-3


def check_plants(scenario: Scenario, points: list[OperatingPoint]) -> Iterator[Finding]:
    """Report whether each plant settles at h(u) for a constant u."""
    if scenario.plants is not None:
        # The points may be of a sample of the team, if its robots are all alike.
        inputs = [scenario.reference, *(np.resize(p.u, scenario.reference.shape) for p in points)]
        yield from _on_own_plants(scenario, scenario.plants, inputs)
        return
    assert scenario.fleet is not None
    delay = scenario.fleet.column("lag") + (0.5 + LIVE_LAG_TICKS) / scenario.rates
    if len(ringing := np.flatnonzero(scenario.fleet.column("gain") * delay > _RINGING)):
        text = (
            f"The steering of {named(scenario, ringing)} is too quick for its rate and lag, and "
            f"will ring in a live run. Keep plant.gain below {_RINGING / delay[ringing].max():.2g}."
        )
        yield Finding("note", "plants", text)
    else:
        yield Finding("ok", "plants", "Every robot's steering settles at its reference.")


def _on_own_plants(scenario: Scenario, plants: Plants, inputs: list[Array]) -> Iterator[Finding]:
    drifting = np.zeros(scenario.size, dtype=bool)
    unstable = np.isinf(step_response_times(plants, inputs[-1]))
    # At u = 0, a linear plant is at rest whatever its steady_state gets wrong.
    for u in (*inputs, inputs[-1] + 0.1):
        with np.errstate(all="ignore"), suppress(UserCodeError):
            x = plants.steady_state(u)
            drift = derivative(lambda at, u=u: plants.dynamics(at, u), x)  # type: ignore[misc]
            drift[plants.free] = 0.0
            scale = np.abs(drift).max(axis=(1, 2)) * (1.0 + row_norms(x))
            drifting |= (
                row_norms(np.where(plants.free, 0.0, plants.dynamics(x, u))) > 1e-6 * scale + 1e-12
            )
            for agent, n in enumerate(plants.state_sizes):
                if (
                    not plants.free[agent].any()
                    and np.isfinite(block := drift[agent, :n, :n]).all()
                ):
                    unstable[agent] |= np.linalg.eigvals(block).real.max() > -1e-8
    if drifting.any():
        who = named(scenario, np.flatnonzero(drifting))
        yield Finding("fail", "plants", f"For {who}, dynamics is not zero at steady_state(u).")
    if unstable.any():
        who = named(scenario, np.flatnonzero(unstable))
        text = (
            f"The steady state of {who} is not exponentially stable. Add an inner controller, or "
            "have steady_state give NaN for a coordinate that settles anywhere, such as a heading."
        )
        yield Finding("fail", "plants", text)
    if not (drifting | unstable).any():
        free = ", ".join(f"x[{axis}]" for axis in np.flatnonzero(plants.free.any(axis=0)))
        but = f", with {free} free" if free else ""
        yield Finding("ok", "plants", f"Every plant is stable at its steady state{but}.")
    # A descent stops where the steady state ends, so the edge is looked for beside its end.
    beside = (scenario.costs.project(inputs[-1] + shift) for shift in (-_BESIDE, _BESIDE))
    for mistake in filter(None, map(plants.describe_stray_nan, beside)):
        yield Finding("fail", "plants", mistake)
        break


def check_cost(landscape: Landscape, points: list[OperatingPoint]) -> Iterator[Finding]:
    """Report whether the cost rises in every direction, with bounded curvature."""
    if differentiates_noise(landscape.costs, landscape.state(landscape.descent()[0])):
        return
    if not points:
        yield Finding("note", "cost", "Its curvature is not finite at the start.")
        return
    spectra = [point.by_input.spectrum[0] for point in points]
    least, most = min(values[0] for values in spectra), max(values[-1] for values in spectra)
    shape = "It is convex there."
    if least < -1e-4 * abs(most):
        shape = "It is not convex, so the optimum may be a local one."
    least = 0.0 if abs(least) < 1e-4 * abs(most) else least
    text = f"Its curvature runs from {least:.3g} to {most:.3g} on the way to the optimum. {shape}"
    yield Finding("ok", "cost", text)

    rises, steepens = _probe_far_field(landscape, points[0], points[-1])
    if not rises:
        text = "Far away it stops rising, against the paper's assumption, so a robot could run off."
        yield Finding("note", "cost", text)
    if steepens:
        text = (
            "Far away its curvature keeps growing, against the paper's assumption, so gains that "
            "work from this start may fail from another."
        )
        yield Finding("note", "cost", text)


def _probe_far_field(
    landscape: Landscape, start: OperatingPoint, end: OperatingPoint
) -> tuple[bool, bool]:
    """Whether the cost rises along every ray tried, and whether it outgrows a quadratic on any."""
    random = stream(0, "far")
    size = 100.0 * max(1.0, float(np.abs(start.u).max()), float(np.abs(end.u).max()))
    rays = [start.by_input.random_move(random) for _ in range(_FAR_DIRECTIONS)]
    # The whole team moving as one, continuing its descent, and moving along its flattest direction.
    flattest = end.by_input.spectrum[1]
    rays += [(ray != 0.0) * ray[0] for ray in rays] + [end.u - start.u, flattest, -flattest]
    rays = [ray / np.abs(ray).max() for ray in rays if ray.any()]
    rises, steepens = True, False
    for ray in rays:
        with np.errstate(all="ignore"), suppress(UserCodeError):
            far_off = end.u + size * ray
            if not np.allclose(landscape.costs.project(far_off), far_off):
                continue  # The constraints let nobody go that way.
            near, far = (
                float((landscape.gradient(end.u + reach * ray) * ray).sum())
                for reach in (size, 10.0 * size)
            )
            rises &= not far <= 0.0
            steepens |= near > 0.0 and (far > 20.0 * near or far == np.inf)
    return rises, steepens
