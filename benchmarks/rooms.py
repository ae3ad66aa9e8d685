"""Measures simulated TurtleBots among walls, unknown things and people, and on wrong odometry.

    python benchmarks/rooms.py [--rooms 500]

Commands act 100 ms late, poses have 1 mm of noise, and teammates are seen 100 ms late.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

import numpy as np

from support import campaigns, rooms


class Result(NamedTuple):
    """One room. Gaps are in m, and times in s."""

    solvable: bool
    solved: bool
    status: str
    time: float
    to_room: float
    to_team: float
    alarms: list[str]


def furnished(seed: int, drifting: bool = False) -> Result:
    """Run one room."""
    keys = {"events": rooms.drifting(seed), "duration": 45} if drifting else {}
    with tempfile.TemporaryDirectory() as folder:
        solvable, outcome, gaps = rooms.solve(campaigns.TEAMS[seed % 4], seed, folder, **keys)
    return Result(
        solvable, outcome.error < 0.05, outcome.status, outcome.time, *gaps, outcome.alarms
    )


def crossing(seed: int) -> float | None:
    """Return a robot's speed toward a person at contact, if there was any."""
    document = rooms.walker(campaigns.TEAMS[seed % 3], seed)
    return rooms.speed_toward_at_contact(document, campaigns.drive(document, stay=0.1).path)


def main() -> None:
    """Print the figures as Markdown."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rooms", type=int, default=500)
    count = parser.parse_args().rooms
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(furnished, range(count)))
        print("| Team | Rooms | Solvable | Within 5 cm | Median and longest, s | Least gap, cm |")
        print("|---|---:|---:|---:|---:|---:|")
        for number, team in enumerate(campaigns.TEAMS):
            mine = results[number::4]
            times = [each.time for each in mine if each.solvable and each.solved]
            print(
                f"| {team} | {len(mine)} | {sum(each.solvable for each in mine)} | {len(times)} | "
                f"{np.median(times):.0f}, {max(times):.0f} | "
                f"{100 * min(min(each.to_room, each.to_team) for each in mine):.1f} |"
            )
        missed = {seed: each.status for seed, each in enumerate(results) if not each.solved}
        print("\nNot solved:", {s: (status, results[s].solvable) for s, status in missed.items()})
        print(
            "False alarms:",
            {s: each.alarms[0] for s, each in enumerate(results) if each.alarms},
            flush=True,
        )
        speeds = [speed for speed in pool.map(crossing, range(count // 4)) if speed is not None]
        print(
            f"A person crosses {count // 4} times, and walks into the robot in {len(speeds)}. Its "
            f"greatest speed toward them is {1000 * max(speeds):.1f} mm/s.",
            flush=True,
        )
        drifted = list(pool.map(furnished, range(count // 8), [True] * (count // 8)))
        touching = [seed for seed, each in enumerate(drifted) if each.to_team < 0.0]
        print(
            f"Odometry 10 % wrong, {len(drifted)} rooms: the least gap to the room is "
            f"{100 * min(each.to_room for each in drifted):.1f} cm. Teammates' footprints overlap "
            f"in {len(touching)}: seeds {touching}. A robot doubts its scans in "
            f"{sum(bool(each.alarms) for each in drifted)}."
        )


if __name__ == "__main__":
    main()
