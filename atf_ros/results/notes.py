"""Says in words how a run ended, and what to change."""

from __future__ import annotations

import math

from atf_ros.results.divergence import scale_weight
from atf_ros.results.evaluation import REST_DISTANCE
from atf_ros.results.sample import Sample
from atf_ros.scenario.model import BaseInterface, Scenario
from atf_ros.tuning.gains import automatic_gains
from atf_ros.tuning.landscape import Landscape

#: A cost whose curvatures are this many times apart is the likely cause of a slow run.
_NARROW_VALLEY = 20.0
#: Steering fades out about this near a reference, in m.
_STEERING_FLOOR = 2e-9

NOISY_COST = (
    "The cost does not repeat: two calls at one point give different values, so its finite "
    "differences are mostly noise, and cannot tell where the optimum is."
)
NOISY_COST_CURE = "Define gradients in the problem class, or take the noise out of it."


def on_point(point: str | None) -> str | None:
    """Say what is wrong with a stationary point of this kind, and the cure, if anything is."""
    if point not in ("saddle", "maximum"):
        return None
    what = "a saddle point" if point == "saddle" else "a local maximum"
    return (
        f"The team stops at {what} of the cost, not at a minimum: a small move would lower the "
        "cost. A symmetric start does this, such as robots in a row or on one spot. Move the "
        "starts apart and off the line, by a few centimetres."
    )


def closing_notes(scenario: Scenario, status: str, last: Sample) -> list[str]:
    """Return the notes that go with a status. Contact comes first."""
    notes = [last.contact.sentence] if last.contact else []
    faults = sorted(last.state.faults.items())[:10]
    notes += [
        f"{scenario.names[robot]} has a fault, since {last.fault_times[robot]:.1f} s: {why}."
        for robot, why in faults
    ]
    held_still = [each for each in sorted(last.state.holding.items()) if last.state.active[each[0]]]
    notes += [
        f"{scenario.names[robot]} holds still: no reading on {why}."
        for robot, why in sorted(last.state.unread.items())[:10]
    ]
    if last.unmet:
        notes.append(f"{last.unmet[0].upper()}{last.unmet[1:]}. Loosen them, or plant.bounds.")
    elif status == "diverged":
        notes.append(on_divergence(scenario))
    elif status == "faulted" or last.state.unread:
        pass
    elif last.is_noise:
        cure = NOISY_COST_CURE if scenario.chosen_law.takes_alpha1 else "Judge by the positions."
        notes.append(f"{NOISY_COST} {cure}")
    elif last.state.incomplete:
        notes.append("A robot is stopped: no pose, no base or no clock.")
    elif status != "converged" and _lacks_needed_link(scenario, last):
        notes.append(
            "The team holds still: a team with one-way links cannot track its aggregate without "
            "every robot and link. Bring them back, or make every link two-way."
        )
    elif last.parts > 1 and scenario.radio is not None:
        notes.append(
            f"The team is split into {last.parts} parts, which are out of each other's range of "
            f"{scenario.radio.radius:g} m or cut off. Each optimises for itself, while e_opt and "
            "the distance measure the team as a whole. Raise graph.radius to join them."
        )
    elif last.parts > 1:
        notes.append(
            f"The team is split into {last.parts} parts. Each part optimises for itself and a "
            "robot on its own holds still, while e_opt measures the team as a whole."
        )
    elif status == "blocked":
        notes += on_blocking(scenario, last)
    elif status == "unsettled" and not held_still:
        notes.append(_on_timeout(scenario, last))
        if math.isfinite(last.distance):
            unit, noun = (" m", "robot") if scenario.plants is None else ("", "agent")
            notes[-1] += f" The worst {noun} is {last.distance:.3g}{unit} from a stationary point."
    if last.plant_mistake:
        notes.append(last.plant_mistake)
    if last.by_own_gradients:
        notes.append(
            "The cost is known only where the robots are, so this verdict rests on their own "
            "gradients, and gives no distance from the optimum."
        )
    if warning := on_point(last.point):
        notes.append(warning)
    if status == "converged" and last.parts == 1 and not last.estimates_agree:
        notes.append(
            "The team is in place, but its estimates of the aggregate do not agree yet: "
            f"e_wz is {last.errors.e_wz:.3g}."
        )
    if status in ("unsettled", "blocked"):
        notes += [
            f"{scenario.names[robot]} holds still: {why}{'' if why.endswith('?') else '.'}"
            for robot, why in held_still[:10]
        ]
    return notes


def on_blocking(scenario: Scenario, last: Sample) -> list[str]:
    """Say what keeps a blocked team from its optimum."""
    blocked = [(scenario.names[robot], why) for robot, why in last.blocked_robots().items()][:10]
    if last.state.hindrances:
        return [f"{name} is as near as it can get: {why}." for name, why in blocked]
    who = ", ".join(name for name, _ in blocked) or "a robot"
    return [
        f"The safety filter holds {who} away from the optimum. Look for an optimum outside "
        "the arena, on an obstacle, or too close to another robot."
    ]


def _lacks_needed_link(scenario: Scenario, last: Sample) -> bool:
    state = last.state
    whole = last.parts == 1 and state.active.all() and state.link_up.all()
    return scenario.tracker_class.needs_every_robot and not whole


def on_divergence(scenario: Scenario) -> str:
    """Say that the team ran away, and which gain to lower."""
    if not scenario.chosen_law.takes_alpha1:
        return "The team ran away. Lower the law's gain: it must be slower than the steering."
    if scenario.is_blind or not scenario.chosen_law.is_distributed:
        return f"The team ran away with alpha1 = {scenario.alpha1:g}. Lower law.alpha1."
    alpha1, alpha2 = automatic_gains(scenario)
    gains = f"alpha1 = {scenario.alpha1:g}, alpha2 = {scenario.alpha2:g}"
    if scenario.integral:
        gains += f" and an integral of {scenario.integral:g}, which may be too quick"
    if (alpha1, alpha2) == (scenario.alpha1, scenario.alpha2):
        return f"The team ran away with {gains}. Lower law.alpha1, or raise the rate."
    return (
        f"The team ran away with {gains}. The optimiser must be slower than the steering and the "
        f"tracker: try --set law.alpha1={alpha1:g} --set law.alpha2={alpha2:g}, or leave both "
        "at auto."
    )


def _on_timeout(scenario: Scenario, last: Sample) -> str:
    if not last.state.active.any():
        return "No robot is running."
    if last.by_own_gradients:
        return "Time ran out before the robots' gradients had vanished."
    if scenario.costs.has_cost and not math.isfinite(last.errors.cost):
        return "The cost is not finite where the team ended. Lower law.alpha1, or add plant.bounds."
    if scenario.disturbance:
        return "The disturbance keeps the errors bounded away from zero."
    if scenario.tolerance == 0:
        return "The tolerance is 0, so the run went on to its end."
    if last.distance < scenario.tolerance:
        if not last.state.active.all():
            return "The robots that are running have settled, but the team is not whole."
        return "The search for the stationary point did not end, so the distance is only a guess."
    steers = scenario.fleet is not None and not scenario.fleet.column("holonomic").all()
    if steers and last.distance < _STEERING_FLOOR:
        return "The robots are as near as their steering takes them. Raise tolerance to 1e-8."
    if not scenario.tracker_class.exact_under_loss and last.errors.e_wz > scenario.tolerance:
        return (
            f"The {scenario.tracker} tracker settles at the wrong place after any late or lost "
            "message."
        )
    moving_until = max((rows[-1, 0] for rows in scenario.waypoints.values()), default=0.0)
    if scenario.costs.clock.is_read or moving_until >= last.state.time > 0.0:
        advice = (
            ""
            if scenario.integral or scenario.chosen_law.kind
            else " To follow it closely, set law.integral to auto."
        )
        return f"The optimum may still be moving.{advice}"
    hold = None if scenario.fleet is None else scenario.fleet.column("hold")
    if hold is not None and hold.any() and last.state.resting[last.state.active & (hold > 0)].all():
        return (
            f"The robots rest more than {REST_DISTANCE:g} m from their goals, because the cost is "
            "too flat there to show the distance to go. Lower plant.hold, or even out its weights."
        )
    if last.has_stopped_falling:
        return (
            "The error has stopped falling, so more time is unlikely to help. Ask atf check "
            "whether these gains settle on this network."
        )
    if (ratio := _condition_number(scenario, last)) > _NARROW_VALLEY:
        return (
            f"Time ran out. The cost is {ratio:.3g} times as flat in some directions as in others, "
            "and the team is that much slower along them. Raise duration, or even out its weights."
        )
    return "Time ran out. Raise duration, or ask atf check whether these gains settle."


def _condition_number(scenario: Scenario, last: Sample) -> float:
    """L over the Hessian eigenvalue that is nearest to the gradient over the distance to go."""
    points = Landscape(scenario).operating_points(1)
    if not (points and last.unscaled and last.unscaled.e_opt > 0 and last.distance > 0):
        return 1.0
    observed = last.unscaled.e_opt / (
        scale_weight(scenario) * last.distance * math.sqrt(scenario.size)
    )
    values = [value for value in points[-1].by_input.spectrum[0].tolist() if value > 0.0]
    nearest = min(values, key=lambda value: abs(math.log(value / observed)), default=math.inf)
    return scenario.curvature / nearest


def dead_reckoning(scenario: Scenario) -> list[str]:
    """Return the robots of a real team whose only pose source is odometry."""
    sources = (
        scenario.interfaces.get(robot, BaseInterface()).source for robot in scenario.everyone
    )
    return [name for name, source in zip(scenario.names, sources, strict=True) if source == "odom"]
