"""The line of JSON from which a command draws its terminal display."""

from __future__ import annotations

import json
from collections.abc import Mapping

from atf_ros.nodes.monitor.health import Health
from atf_ros.nodes.monitor.team_view import TeamView


def progress_line(view: TeamView, team: Health, robots: Mapping[str, Health]) -> str:
    """Describe the team, and each robot with the part of its state that a terminal has room for."""
    scenario, axes, states = view.scenario, ["x (m)", "y (m)"], view.x[:, :3].tolist()
    if (plants := scenario.plants) is not None:
        axes = ["x0", "x1", "x2"][: scenario.start.shape[1]]
        states = [x[:size] for x, size in zip(states, plants.state_sizes, strict=True)]
    rows = [
        [name, condition.severity, condition.state, condition.reason, *x]
        for (name, (condition, _)), x in zip(robots.items(), states, strict=True)
    ]
    batteries = {
        scenario.names[robot]: report.battery
        for robot, report in view.controllers.items()
        if report.battery is not None
    }
    state, severity, reason = team.condition
    whole = {"level": severity, "state": state, "reason": reason, "values": team.values}
    return json.dumps({"team": whole, "robots": rows, "axes": axes, "batteries": batteries})
