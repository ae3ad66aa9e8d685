"""Which short steps the limits around a robot leave open. Points are x + iy, in m."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array, Indices
from atf_ros.robots.barrier.surroundings import Limits

#: Inside a margin, steps must lead outward by an angle whose sine is at most this.
STEEPEST_EXIT = 0.25
#: Along a route or an outline, a step of this length, in m, is turned by up to this, in rad.
SHORT_STEP, MOST_GLANCE = 0.04, 1.3
_FULL_TURN = 2.0 * np.pi


def closed_arcs(limits: Limits, step: Array) -> tuple[Array, Array]:
    """Return the middle and the half-width (n, K), in rad, of the directions each limit closes.

    They are for a step (n,) of fixed length, and measured anticlockwise from its direction.
    """
    cosine = np.clip(limits.gap / np.abs(step)[:, None], -STEEPEST_EXIT, 1.0)
    return np.angle(limits.toward * step.conj()[:, None]), np.arccos(cosine)


def first_opening(middle: Array, half_width: Array) -> tuple[Array, Indices]:
    """Sweep anticlockwise from 0 to the first direction that no arc closes.

    Return its angle (n,), which is infinite if there is none, and the last arc passed (n,).
    """
    end = (middle + half_width) % _FULL_TURN
    start = end - 2.0 * half_width
    angle, last = np.zeros(len(end)), np.zeros(len(end), dtype=int)
    while (covering := (start < angle[:, None]) & (angle[:, None] < end)).any():
        ends = np.where(covering, end, 0.0)
        last = np.where(covering.any(axis=1), ends.argmax(axis=1), last)
        angle = np.maximum(angle, ends.max(axis=1))
    return np.where(angle > _FULL_TURN + start.min(axis=1), np.inf, angle), last


def glance_off(limits: Limits, course: Array) -> Array:
    """Turn each course (n,), not zero, by the least that opens a short step; zero if none does."""
    length = np.abs(course)
    middle, half_width = closed_arcs(limits, course * np.minimum(length, SHORT_STEP) / length)
    left, right = (first_opening(side * middle, half_width)[0] for side in (1.0, -1.0))
    angle = np.where(left < right, left, -right)
    is_open = np.abs(angle) < MOST_GLANCE
    return course * is_open * np.exp(1j * np.where(is_open, angle, 0.0))


def nearest_step(limits: Limits, wanted: Array) -> Array:
    """Return the allowed step (n,) nearest to one that is not. Standing still is always allowed.

    The answer lies on the edge of some limit, so find the best point of each edge, and compare.
    """
    gap = np.maximum(limits.gap, 0.0)
    # Edge k is the line towardₖ (gapₖ + i t), on which limit j asks for slope t ≤ room.
    relative = limits.toward[:, None, :] * limits.toward.conj()[:, :, None]
    slope, room = relative.imag, gap[:, None, :] - gap[:, :, None] * relative.real + 1e-9
    bound = room / np.where(np.abs(slope) < 1e-12, 1e-12, slope)
    lowest = np.where(slope <= -1e-12, bound, -np.inf).max(axis=2)
    highest = np.where(slope > -1e-12, bound, np.inf).min(axis=2)
    slide = np.clip((wanted[:, None] * limits.toward.conj()).imag, lowest, highest)
    steps = np.where(lowest <= highest, limits.toward * (gap + 1j * slide), 0.0)
    return steps[np.arange(len(steps)), np.abs(steps - wanted[:, None]).argmin(axis=1)]
