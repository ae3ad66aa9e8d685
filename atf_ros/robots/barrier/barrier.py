"""The control barrier function: the last stage, and alone enough to prevent contact."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.robots.barrier.surroundings import View
from atf_ros.robots.braking import stoppable_speed
from atf_ros.robots.models import FAR
from atf_ros.robots.settings import SafetySettings

#: A command takes effect about this late, in s, by when a turning robot faces another way.
_TURN_HORIZON = 0.25
#: Beside a teammate, speed is at most this, in m/s, plus this rate times the gap. Two robots
#: driving abreast each see the other further back than it is, and would otherwise drift together.
_PASSING_SPEED, _PASSING_RATE = 0.1, 1.5


def allowed_share(
    view: View, velocity: Array, turn: Array, spin: Array, settings: SafetySettings
) -> Array | None:
    """Return the share (n,) of each velocity, x + iy in m/s, that is safe; None for all of it.

    For each limit the barrier function h is the gap to it, and the velocity must satisfy
    toward · x' ≤ γ max(h, 0), now and after turning at `turn` rad/s. It must also leave room to
    stop. Standing still and turning on the spot always do, so there is always an answer, which
    asks nothing of any other robot. `spin` is what turning adds to a wheel's speed, in m/s.
    """
    limits, speed = view.limits, np.abs(velocity)
    gap = np.maximum(limits.gap, 0.0)
    to_teammates = gap[:, : view.teammates]
    allowed = settings.obstacle_rate * gap
    allowed[:, : view.teammates] = settings.teammate_rate * to_teammates
    if view.brakes is None and min(allowed.min(), view.fastest.min()) >= speed.max():
        return None
    turned = velocity * np.exp(1j * _TURN_HORIZON * turn)
    closing = np.maximum(limits.along(velocity), limits.along(turned))
    fastest = _PASSING_SPEED + _PASSING_RATE * to_teammates.min(axis=1, initial=FAR)
    fastest = np.minimum(fastest, view.fastest)
    if view.brakes is not None:
        cosine = np.maximum(closing, 0.0) / np.maximum(speed, 1e-12)[:, None]
        fastest = np.minimum(fastest, _stoppable(view, gap, cosine, spin, settings))
    return np.minimum(_share(allowed, closing).min(axis=1), _share(fastest, speed))


def _stoppable(
    view: View, gap: Array, cosine: Array, spin: Array, settings: SafetySettings
) -> Array:
    """Return the greatest speeds v (n,) with v T cos φ + v (v + 2 spin)/2b ≤ h for every limit.

    For its delay T a robot goes on at the angle φ to the limit. While it brakes at b it may veer,
    so that distance must be free all round. Of the gap to a teammate, each has half.
    """
    assert view.brakes is not None
    (delay, braking), teammates = view.brakes, slice(view.teammates)
    room = gap + settings.braking_share * settings.obstacle_margin
    room[:, teammates] = 0.5 * (
        gap[:, teammates] + settings.braking_share * settings.teammate_margin
    )
    speeds = stoppable_speed(room, delay * cosine + spin[:, None] / braking, braking)
    return np.where(gap < FAR, speeds, np.inf).min(axis=1)


def _share(allowed: Array, wanted: Array) -> Array:
    return np.divide(allowed, wanted, out=np.ones_like(allowed), where=wanted > allowed)
