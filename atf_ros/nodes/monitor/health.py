"""Sums up how each robot and the team are doing, for the terminal, the diagnostics and the page."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from atf_ros.core.laws.hangs import HAS_HUNG
from atf_ros.nodes.monitor.team_view import TeamView
from atf_ros.results.notes import on_blocking, on_divergence
from atf_ros.results.sample import Sample
from atf_ros.results.states import BLOCKED, MISSING, Condition, Severity, listed, team_condition
from atf_ros.robots import battery, supervisor

#: With fewer than this share of its ticks on time, a robot's computer is overloaded.
OVERLOADED_BELOW = 0.8
#: The states in which a robot follows its law.
UNDER_WAY = supervisor.RUNNING, supervisor.RESTING


class Health(NamedTuple):
    """A condition, and the figures behind it."""

    condition: Condition
    values: dict[str, str]


def robot_health(view: TeamView, robot: int, now: float, blocked_by: str = "") -> Health:
    """Describe one robot from its newest reports."""
    if robot in view.mismatched:
        why = "its team definition differs from the monitor's"
        return Health(Condition.of(supervisor.FAULT, why), {})
    controller = view.controllers.get(robot)
    # A law that hangs silences its agent, and only the controller can say why.
    if controller is not None and (robot not in view.agents or HAS_HUNG in controller.reason):
        return Health(Condition.of(controller.state, controller.reason, Severity.WARN), {})
    if robot not in view.agents:
        return Health(Condition.of(MISSING, "never heard from"), {})
    if not view.present(now)[robot]:
        return Health(Condition.of(MISSING, f"silent for {now - view.heard_at[robot]:.0f} s"), {})
    state, reason = view.agents[robot][-1].state, view.agents[robot][-1].reason
    if state == supervisor.STOPPED and not view.stopped_by_event(robot):
        state = supervisor.WAITING  # Nobody stopped it: it lacks something, such as a first pose.
    if controller is not None and (
        controller.state == supervisor.FAULT
        or (controller.state == supervisor.WAITING and not view.stopped_by_event(robot))
        or (controller.state == supervisor.HOLDING and not reason)
    ):
        state, reason = controller.state, controller.reason
    if state in UNDER_WAY:
        state, reason = (BLOCKED, blocked_by) if blocked_by else (state, _warning(view, robot))
    if controller is not None:
        notice = "" if state == supervisor.FAULT else controller.notice
        # Also beside a fault, which a flat battery may have caused.
        is_low = controller.battery is not None and controller.battery < battery.LOW
        reason = "; ".join(filter(None, (reason, notice, battery.LOW_WORDS * is_low)))
    return Health(Condition.of(state, reason), _values(view, robot))


def team_health(
    status: str, sample: Sample, robots: Mapping[str, Health], point: str | None, trouble: str
) -> Health:
    """Describe the team, which is `running` or has a verdict. It is as bad as its worst robot."""
    assert sample.scenario is not None
    active, size, errors = int(sample.state.active.sum()), len(robots), sample.errors
    team = team_condition(
        status, active=active, size=size, point=point, has_contact=sample.contact is not None
    )
    by_state: dict[str, list[str]] = {}
    for name, (condition, _) in robots.items():
        if condition.severity:
            words = "a warning" if condition.state in UNDER_WAY else condition.state
            by_state.setdefault(words, []).append(name)
    states = {each.condition.state for each in robots.values()} - {supervisor.STOPPED, MISSING}
    if states == {supervisor.HALTED} and team.severity < Severity.ERROR:
        status, trouble = supervisor.HALTED, "waiting for atf go"
        team = team._replace(state=status)
        del by_state[status]
    causes = [f"{state} ({listed(names)})" for state, names in by_state.items()]
    if status == BLOCKED:
        causes = [" ".join(on_blocking(sample.scenario, sample))]
    elif status == "diverged":
        causes = [on_divergence(sample.scenario)]
    reason = "; ".join(filter(None, (team.reason, trouble, *causes)))
    has_error = any(each.condition.severity is Severity.ERROR for each in robots.values())
    values = {"time": f"{sample.state.time:.1f} s"}
    if active:  # The errors of nobody would be a perfect 0.
        values["e_opt"] = f"{errors.e_opt:.2e}"
        values |= {} if math.isnan(errors.e_wz) else {"e_wz": f"{errors.e_wz:.2e}"}
        values["cost"] = f"{errors.cost:.7g}"
    values["active"] = f"{active} of {size}"
    at_least = Severity.ERROR if has_error else team.severity
    return Health(Condition.of(team.state, reason, at_least), values)


def _peers(view: TeamView, robot: int) -> list[tuple[str, int]]:
    graph = view.graph
    return [(view.scenario.names[graph.source[link]], link) for link in graph.links_into(robot)]


def _warning(view: TeamView, robot: int) -> str:
    history = view.agents[robot]
    rate, on_time = view.tick_rate(robot)
    if on_time < OVERLOADED_BELOW:
        return f"overloaded, at {rate:.1f} Hz with {on_time:.0%} of its ticks on time"
    if history[-1].dropped != history[0].dropped:
        return "dropping messages; its log says why"
    if down := [name for name, link in _peers(view, robot) if not view.link_up[link]]:
        return f"no link with {', '.join(down)}"
    return ""


def _values(view: TeamView, robot: int) -> dict[str, str]:
    agent, controller = view.agents[robot][-1], view.controllers.get(robot)
    rate, on_time = view.tick_rate(robot)
    values = {"rate": f"{rate:.1f} Hz", "ticks on time": f"{on_time:.0%}"}
    if controller is not None and view.scenario.plants is not None:
        is_known = controller.pose_age < float("inf")
        values["state age"] = f"{controller.pose_age:.2f} s" if is_known else "no state"
    elif controller is not None:
        limits = ["safety filter"] * controller.constrained + ["wheel speed"] * controller.saturated
        values["pose age"] = (
            "no pose" if controller.pose is None else f"{controller.pose_age:.2f} s"
        )
        values["limits active"] = ", ".join(limits) or "none"
    if controller is not None and controller.battery is not None:
        values["battery"] = f"{controller.battery:.0%}"
    values["messages dropped"] = str(sum(agent.dropped))
    for name, link in _peers(view, robot):
        silence = view.link_silence[link]
        heard = f"heard {silence:.2f} s ago" if silence < float("inf") else "never heard"
        state = "up" if view.link_up[link] else "down"
        values[f"link from {name}"] = f"{state}, {view.link_delivery[link]:.0%} arrive, {heard}"
    return values
