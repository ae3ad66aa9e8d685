"""How far a robot goes before it stands, and the speeds and distances that follow from that."""

from __future__ import annotations

from typing import Any

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.robots.models import Fleet, Vehicle
from atf_ros.robots.settings import SafetySettings

#: A command leads the wheels' speeds by no more than they gain in this time, in s.
SPIN_UP_TIME = 0.25
#: Steering plans to stop at its reference with this share of the brakes, this late, in s.
GENTLE_BRAKING, STEERING_DELAY = 0.7, 0.25


def stopping_distance(speed: Any, delay: Any, braking: Any) -> Any:
    """Return d = v T + v²/2b, in m, for a speed v in m/s, a delay T in s and b in m/s²."""
    return speed * (delay + 0.5 * speed / braking)


def stoppable_speed(distance: Any, delay: Any, braking: Any) -> Any:
    """Return the v whose `stopping_distance` is d ≥ 0."""
    return 2.0 * distance / (delay + np.sqrt(delay * delay + 2.0 * distance / braking) + 1e-12)


def leash_for(model: Vehicle) -> float:
    """Return a leash, in m, that is long enough for steering to ask for the top speed."""
    gentle_stop = stopping_distance(model.top_speed, STEERING_DELAY, GENTLE_BRAKING * model.braking)
    return round(max(model.leash, 1.5 * model.top_speed / model.gain, 1.2 * gentle_stop), 2)


def walker_gap(speed: float, model: Vehicle, settings: SafetySettings) -> float:
    """Return the gap, in m, in which a robot comes to rest before a walker meets it head on."""
    delay = settings.scan_response + max(model.lag, settings.least_lag)
    walked = settings.walking_speed * (delay + speed / model.braking)
    return max(settings.moving_gap, walked + stopping_distance(speed, delay, model.braking))


def speed_within_sight(sight: float, model: Vehicle, settings: SafetySettings) -> float:
    """Return how fast a robot may drive whose lidar shows `sight` m from its axle, in m/s.

    It then stops short of what it has not seen though its scans cease, and before a walker.
    """
    lag, gap = max(model.lag, settings.least_lag), sight - model.radius - settings.obstacle_margin
    unseen = stoppable_speed(max(gap, 0.0), settings.scan_timeout + lag, model.braking)
    delay, walking = settings.scan_response + lag, settings.walking_speed
    gap = max(gap, settings.moving_gap) - walking * delay
    walker = stoppable_speed(max(gap, 0.1), delay + walking / model.braking, model.braking)
    return float(min(unseen, walker))


def sight_needed(model: Vehicle, settings: SafetySettings) -> float:
    """Return the least sight, in m, at which `speed_within_sight` is the top speed."""
    delay = settings.scan_timeout + max(model.lag, settings.least_lag)
    gap = stopping_distance(model.top_speed, delay, model.braking)
    gap = max(gap, walker_gap(model.top_speed, model, settings))
    return model.radius + settings.obstacle_margin + gap


class Stopping:
    """The worst stop of each of n robots: from its top speed, after something has failed."""

    def __init__(self, fleet: Fleet, settings: SafetySettings) -> None:
        self.delay: Array = settings.reaction_time + np.maximum(
            fleet.column("lag"), settings.least_lag
        )
        self.braking = fleet.column("braking")
        top_speed = np.where(fleet.column("has_limits"), fleet.column("top_speed"), 0.0)
        #: In m. An ideal robot has none.
        self.distance: Array = stopping_distance(top_speed, self.delay, self.braking)
        #: The part of it that the margin round a silent teammate does not cover.
        self.overrun: Array = np.maximum(self.distance - settings.silent_teammate_margin, 0.0)
        slack = 0.5 * settings.braking_share * settings.teammate_margin
        is_slow = stopping_distance(top_speed, 0.0, self.braking) > slack
        is_slow |= 2.0 * top_speed > self.braking * SPIN_UP_TIME
        is_slow |= top_speed * (self.delay * settings.obstacle_rate - 1.0) > 0.0
        #: Whether all stop so promptly that the barrier's rates alone leave them room to.
        self.is_prompt = not is_slow.any()
