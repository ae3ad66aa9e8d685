"""Measures how robots pass each other in an aisle and at a door.

python benchmarks/passing.py [--aisles 200] [--doors 3]
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

import numpy as np

from support import rooms

BURGERS, SIZED = "Three Burgers in an aisle", "Three drawn robots in an aisle"
BOTH_WAYS, ONE_WAY = "Twenty Burgers at a door, both ways", "Thirty, one way"


def run(task: str, seed: int) -> tuple[bool, float, float]:
    """Return whether all arrived, the time in s, and the least gap in m."""
    with tempfile.TemporaryDirectory() as folder:
        if task in (BURGERS, SIZED):
            radius = round(np.random.RandomState(seed).uniform(0.1, 0.5), 3)
            outcome, gaps = rooms.solve_aisle(seed, folder, radius if task == SIZED else None)
        else:
            count = 20 if task == BOTH_WAYS else 30
            outcome, gaps = rooms.solve_door(seed, folder, count, task == BOTH_WAYS)
    if not (arrived := outcome.error < 0.05):
        print(task, seed, outcome.status, file=sys.stderr, flush=True)
    return arrived, outcome.time, min(gaps)


def main() -> None:
    """Print the figures as Markdown."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--aisles", type=int, default=200)
    parser.add_argument("--doors", type=int, default=3)
    given = parser.parse_args()
    counts = {BURGERS: given.aisles, SIZED: given.aisles // 2, BOTH_WAYS: given.doors}
    counts[ONE_WAY] = min(given.doors, 1)
    print("| Task | Runs | All within 5 cm | Median and longest, s | Least gap, cm |")
    print("|---|---:|---:|---:|---:|")
    with ProcessPoolExecutor() as pool:
        for task, count in counts.items():
            if count:
                arrived, times, gaps = np.array(list(pool.map(run, [task] * count, range(count)))).T
                print(
                    f"| {task} | {count} | {arrived.sum():.0f} | "
                    f"{np.median(times):.0f}, {times.max():.0f} | {100 * gaps.min():.1f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
