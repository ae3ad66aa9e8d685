"""Sums up each robot's health in words, for diagnostics and the terminal."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from atf_ros.core.laws.hangs import HAS_HUNG
from atf_ros.nodes.messages import qos, topics
from atf_ros.nodes.monitor.team_view import TeamView
from atf_ros.robots import battery, supervisor

OK, WARN, ERROR, STALE = range(4)

#: With fewer than this share of its ticks on time, a robot's computer is overloaded.
OVERLOADED_BELOW = 0.8


@dataclass
class Health:
    """A level as in diagnostic_msgs, a state with its reason, and the figures behind them."""

    level: int
    state: str
    reason: str = ""
    values: dict[str, str] = field(default_factory=dict)

    @property
    def message(self) -> str:
        """The state, and the reason if there is one."""
        return f"{self.state}: {self.reason}" if self.reason else self.state


def robot_health(view: TeamView, robot: int, now: float) -> Health:
    """Describe one robot from its newest reports."""
    if robot in view.mismatched:
        return Health(ERROR, supervisor.FAULT, "its team definition differs from the monitor's")
    report = view.controllers.get(robot)
    # A law that hangs silences its agent, and only the controller can say why.
    if report is not None and (robot not in view.agents or HAS_HUNG in report.reason):
        return Health(
            ERROR if report.state == supervisor.FAULT else WARN, report.state, report.reason
        )
    if robot not in view.agents:
        return Health(STALE, "missing", "never heard from")
    if not view.present(now)[robot]:
        return Health(STALE, "missing", f"silent for {now - view.heard_at[robot]:.0f} s")
    agent, controller = view.agents[robot][-1], view.controllers.get(robot)
    health = Health(OK, agent.state, agent.reason, _values(view, robot))
    if controller is not None and (
        controller.state == supervisor.FAULT
        or (controller.state == supervisor.WAITING and not view.stopped_by_event(robot))
        or (controller.state == supervisor.HOLDING and not agent.reason)
    ):
        health.state, health.reason = controller.state, controller.reason
    if health.state in (supervisor.RUNNING, supervisor.RESTING):
        health.reason = _warning(view, robot)
    if controller is not None:
        notice = "" if health.state == supervisor.FAULT else controller.notice
        # Also beside a fault, which a flat battery may have caused.
        is_low = controller.battery is not None and controller.battery < battery.LOW
        if notice or is_low:
            words = health.reason, notice, battery.LOW_WORDS * is_low
            health.level, health.reason = WARN, "; ".join(filter(None, words))
    if health.state == supervisor.FAULT:
        health.level = ERROR
    elif health.reason and health.state != supervisor.HALTED:
        health.level = WARN
    return health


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


class Diagnostics:
    """Does an aggregator's job too, so that none has to be set up."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._flat = node.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, qos.RELIABLE)
        self._tree = node.create_publisher(DiagnosticArray, topics.DIAGNOSTICS_AGG, qos.RELIABLE)

    def publish(self, team: Health, robots: Mapping[str, Health]) -> None:
        """Publish every row at once: rqt_robot_monitor removes those that a message lacks."""
        message = DiagnosticArray()
        message.header.stamp = self._node.get_clock().now().to_msg()
        if self._flat.get_subscription_count():
            rows = [_row(f"atf: {name}", name, health) for name, health in robots.items()]
            message.status = [_row("atf", "team", team), *rows]
            self._flat.publish(message)
        if self._tree.get_subscription_count():
            rows = [_row(f"/atf/{name}", name, health) for name, health in robots.items()]
            message.status = [_row("/atf", "team", team), *rows]
            self._tree.publish(message)


def _row(name: str, hardware: str, health: Health) -> DiagnosticStatus:
    values = {"state": health.state, **health.values}
    return DiagnosticStatus(
        level=bytes([health.level]),
        name=name,
        message=health.message,
        hardware_id=hardware,
        values=[KeyValue(key=key, value=value) for key, value in values.items()],
    )
