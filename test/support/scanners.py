"""The four vendors' lidars, from their drivers' source. Nothing here is the product's."""

import math
from typing import NamedTuple

import numpy as np


class Scanner(NamedTuple):
    robot: str
    ahead: float  # m, of the axle
    yaw: float
    period: float
    beams: tuple  # the counts, in turn
    first: float
    stated: tuple
    least: float
    nothing: float
    stamps: str = "end"  # of the sweep; or start; or, as Gazebo, it takes all beams at once
    reversed: bool = True  # whether the driver lists the beam that came last first


SCANNERS = {
    "lds01": Scanner("waffle", -0.064, 0.0, 0.2, (360,), 0.0, (0.12, 3.5), 0.12, 0.0),
    "lds02": Scanner(
        "burger", -0.032, 0.0, 0.2, (221, 228, 240), 0.01, (0.0, 100.0), 0.16, math.nan
    ),
    "lds03": Scanner(
        "burger", -0.032, 0.0, 0.1, (399, 404), 0.0, (0.1, 100.0), 0.05, 0.0, reversed=False
    ),
    "rplidar": Scanner(
        "turtlebot4",
        -0.04,
        math.pi / 2,
        0.13,
        (720,),
        -3.124,
        (0.15, 12.0),
        0.15,
        math.inf,
        "start",
    ),
}


def cast(origins, angles, discs, walls=()):
    """Ranges to discs, each a complex centre and a radius, and to walls between two points."""
    ranges = np.full(len(angles), np.inf)
    for centre, radius in discs:
        offset = centre - origins
        distance, off_axis = np.abs(offset), angles - np.angle(offset)
        along, across = distance * np.cos(off_axis), distance * np.sin(off_axis)
        hit = (along > 0) & (np.abs(across) < radius)
        ranges[hit] = np.minimum(ranges[hit], along[hit] - np.sqrt(radius**2 - across[hit] ** 2))
    for one, other in walls:
        a, b = ((end - origins) * np.exp(-1j * angles) for end in (one, other))
        hit = a.imag * b.imag < 0
        along = a.real + (b.real - a.real) * a.imag / np.where(hit, a.imag - b.imag, 1)
        ranges = np.where(hit & (along > 0), np.minimum(ranges, along), ranges)
    return ranges


def bearings_of(scanner, number):
    count = scanner.beams[number % len(scanner.beams)]
    return scanner.first + math.tau * np.arange(count) / count


def as_reported(scanner, ranges):
    seen = (ranges >= scanner.least) & (ranges <= scanner.stated[1])
    return np.where(seen, ranges, scanner.nothing)


def ranges_of(scanner, place, heading, discs, number=0):
    """One scan from a robot that stands still."""
    origin = place + scanner.ahead * np.exp(1j * heading)
    angles = heading + scanner.yaw + bearings_of(scanner, number)
    return as_reported(scanner, cast(np.full(len(angles), origin), angles, discs))


def sweep_of(scanner, track, end, discs, walls=(), number=0, turned=0.0, mirrored=False):
    """The true ranges of the sweep that ends at `end`, and its stamp.

    `track` has rows of time, place and heading. `discs` may be a function of the beams' instants.
    """
    bearings = bearings_of(scanner, number) * (-1 if mirrored else 1)
    period = 0.0 if scanner.stamps == "at once" else scanner.period
    instants = np.linspace(end - period, end, len(bearings))[:: -1 if scanner.reversed else 1]
    times, places, headings = zip(*track, strict=True)
    place, heading = np.interp(instants, times, places), np.interp(instants, times, headings)
    origins, angles = place + scanner.ahead * np.exp(1j * heading), heading + scanner.yaw + turned
    ranges = cast(origins, angles + bearings, discs(instants) if callable(discs) else discs, walls)
    return ranges, end - period * (scanner.stamps == "start")


def sides(x0, y0, x1, y1):
    """The four walls of a rectangle."""
    corners = [complex(x0, y0), complex(x1, y0), complex(x1, y1), complex(x0, y1)]
    return list(zip(corners, corners[1:] + corners[:1], strict=True))
