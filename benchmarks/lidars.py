"""Counts a lidar's false alarms, and measures how far a robot goes once its lidar has failed.

    python benchmarks/lidars.py [--seeds 10]

A real robot's logic drives a base and a lidar of the tests' own, with 100 ms of lag.
"""

from __future__ import annotations

import argparse
import itertools
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

import numpy as np

from support.lidar_trips import FAILURES, ROOMS, Trip, trip
from support.scanners import SCANNERS

HEALTHY = {
    "timed as its vendor does": {},
    "with two ghosts in every scan": {"ghosts": 2},
    "stamped at the start, in the order of time": {"stamps": "start", "reversed": False},
    "stamped at the end, in the order of time": {"stamps": "end", "reversed": False},
    "all at one instant": {"stamps": "at once"},
}


def run(case: tuple[str, int, str], keys: dict) -> Trip:
    """Make one trip."""
    return trip(*case, **keys)


def main() -> None:
    """Print the figures as Markdown."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=10, help="runs for each lidar and room")
    count, seeds = parser.parse_args().seeds, itertools.count()
    with ProcessPoolExecutor() as pool:

        def trips(keys: dict, count: int) -> list[Trip]:
            kinds = itertools.product(SCANNERS, ROOMS, range(count))
            cases = [(vendor, next(seeds), room) for vendor, room, _ in kinds]
            return list(pool.map(run, cases, itertools.repeat(keys)))

        print("| A healthy lidar | Runs | False alarms | Scans stood for, % | Least gap, cm |")
        print("|---|---:|---:|---:|---:|")
        for name, keys in HEALTHY.items():
            made = trips(keys, 2 * count)
            stood = sum(each.scans_stood for each in made) / sum(each.scans for each in made)
            alarms, gap = (
                [each.alarm for each in made if each.alarm],
                min(t.clearance for t in made),
            )
            print(f"| {name} | {len(made)} | {len(alarms)} | {100 * stood:.2f} | {100 * gap:.1f} |")
            print(*alarms, sep="\n", end="", file=sys.stderr, flush=True)
        print("\n| Failure | Stopped | Named | Driven, median and most, m | Least gap, cm |")
        print("|---|---:|---:|---:|---:|")
        for failure, words in FAILURES.items():
            made = trips({"failure": failure}, count)
            driven = [each.driven for each in made]
            print(
                f"| {failure} | {sum(bool(each.alarm) for each in made)} of {len(made)} | "
                f"{sum(words in (each.alarm or '') for each in made)} | "
                f"{np.median(driven):.2f}, {max(driven):.2f} | "
                f"{100 * min(each.clearance for each in made):.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
