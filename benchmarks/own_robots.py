"""Measures drawn robots of any size, speed and brakes, in furnished rooms and as things fail.

    python benchmarks/own_robots.py [--rooms 500]

Commands act 100 ms late, poses have 1 mm of noise, and teammates are seen 100 ms late.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

import numpy as np

from support import campaigns, lab_robots, rooms

#: A robot of 0.1 m/s needs this long, in s, to cross the largest floor and to give way.
DURATION = 900


def furnished(seed: int) -> tuple[bool, bool, float, float, bool]:
    """Return whether a room is solvable and solved, the time, the least gap, and any alarm."""
    robots = campaigns.drawn_robots(seed)
    with tempfile.TemporaryDirectory() as folder:
        solvable, outcome, gaps = rooms.solve(robots, seed, folder, duration=DURATION)
    solved = outcome.error < 0.05
    if (solvable and not solved) or outcome.alarms or min(gaps) <= 0.0:
        print(seed, outcome.status, gaps, outcome.alarms[:1], file=sys.stderr, flush=True)
    return solvable, solvable and solved, outcome.time, min(gaps), bool(outcome.alarms)


def failing(seed: int) -> float:
    """Return the least gap to a wall that a robot was heading for when something failed."""
    return lab_robots.toward_a_wall(seed, lab_robots.FAILURES[1 + seed % 4]).clearance


def main() -> None:
    """Print the figures as Markdown."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rooms", type=int, default=500)
    count = parser.parse_args().rooms
    with ProcessPoolExecutor() as pool:
        results = np.array(list(pool.map(furnished, range(count))))
        print(
            "| Robots | Rooms | Solvable | Within 5 cm | Median and longest, s | Least gap, cm "
            "| False alarms |\n|---|---:|---:|---:|---:|---:|---:|"
        )
        for number, kind in enumerate(("alike", "mixed")):
            solvable, solved, times, gaps, alarms = results[number::2].T
            times = times[solved > 0]
            print(
                f"| {kind} | {len(gaps)} | {solvable.sum():.0f} | {len(times)} | "
                f"{np.median(times):.0f}, {times.max():.0f} | {100 * gaps.min():.1f} | "
                f"{alarms.sum():.0f} |",
                flush=True,
            )
        wall_gaps = np.array(list(pool.map(failing, range(count // 2))))
        print(
            f"\n{len(wall_gaps)} failures before a wall: {(wall_gaps > 0).sum()} stop in time, "
            f"and the least gap is {100 * wall_gaps.min():.1f} cm."
        )


if __name__ == "__main__":
    main()
