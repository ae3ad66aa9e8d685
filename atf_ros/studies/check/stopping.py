"""How far each robot can go before it stands, and whether its lidar sees far enough."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from atf_ros.robots.braking import Stopping, sight_needed, speed_within_sight, stopping_distance
from atf_ros.robots.settings import SAFETY
from atf_ros.scenario.assembly import interface_of
from atf_ros.scenario.model import Scenario
from atf_ros.studies.check.finding import Finding, named


def check_stopping(scenario: Scenario) -> Iterator[Finding]:
    """Give the worst stopping distance of each robot with wheels. Like robots share a line."""
    if (fleet := scenario.fleet) is None:
        return
    stopping, alike = Stopping(fleet, SAFETY), defaultdict(list)
    for robot in np.flatnonzero(fleet.column("has_limits")).tolist():
        alike[fleet.model_of[robot], interface_of(scenario, robot).scan != "none"].append(robot)
    for (_, has_lidar), robots in alike.items():
        model, who = fleet[robots[0]], named(scenario, robots)
        text = (
            f"The worst stopping distance of {who} is {stopping.distance[robots[0]]:.2f} m, from "
            f"{model.top_speed:g} m/s, after the pose or the controller fails."
        )
        if math.isinf(model.timeout):
            text += " If no command can reach the base, it drives on."
        else:
            delay = model.timeout + max(model.lag, SAFETY.least_lag)
            distance = stopping_distance(model.top_speed, delay, model.braking)
            text += f" If no command can reach the base, it is {distance:.2f} m."
        yield Finding("ok", "stopping", text)
        in_sight = speed_within_sight(model.lidar_range, model, SAFETY)
        if has_lidar and model.safety and in_sight < model.top_speed:
            text = (
                f"A lidar that sees {model.lidar_range:g} m holds {who} to {in_sight:.2f} m/s. "
                f"The top speed needs a plant.lidar_range of {sight_needed(model, SAFETY):.1f} m."
            )
            yield Finding("note", "stopping", text)
