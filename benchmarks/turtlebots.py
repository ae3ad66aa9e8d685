"""Measures simulated TurtleBots: settling, swapping sides, and goals that are out of reach.

    python benchmarks/turtlebots.py [--seeds 25]

Commands act 100 ms late, poses have 1 mm of noise, and teammates are seen 100 ms late.
"""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

import numpy as np

from support import campaigns

#: How late a robot learns where its teammates are, in s.
STALE = 0.1


def row(pool: ProcessPoolExecutor, title: str, documents: Sequence[dict[str, Any]]) -> str:
    """Run the scenarios, and sum them up as a row of a table."""
    outcomes = list(pool.map(campaigns.drive, documents, [STALE] * len(documents)))
    statuses = Counter(outcome.status for outcome in outcomes)
    errors = [outcome.error for outcome in outcomes if outcome.status == "converged"]
    times = [outcome.time for outcome in outcomes]
    cells = (
        title,
        ", ".join(f"{count} {status}" for status, count in statuses.most_common()),
        f"{np.median(times):.0f}, {max(times):.0f}",
        f"{100 * max(errors):.1f}" if errors else "-",
        f"{100 * min(outcome.clearance for outcome in outcomes):.1f}",
    )
    return f"| {' | '.join(cells)} |"


def main() -> None:
    """Print the figures as Markdown."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=100, help="rooms for each kind of team")
    seeds = range(parser.parse_args().seeds)
    few = seeds[: max(len(seeds) // 10, 1)]
    print("| Task | Verdicts | Median and longest, s | Worst error, cm | Least clearance, cm |")
    print("|---|---|---:|---:|---:|")
    with ProcessPoolExecutor() as pool:
        for team in campaigns.TEAMS:
            rooms = [campaigns.room(team, seed) for seed in seeds]
            print(row(pool, f"Room, {team}", rooms), flush=True)
        for count in (6, 12):
            swaps = [campaigns.swap(team, count, seed) for team in campaigns.TEAMS for seed in few]
            print(row(pool, f"{count} swap sides", swaps), flush=True)
        for case in campaigns.OUT_OF_REACH:
            stuck = [campaigns.out_of_reach(team, case, 0) for team in campaigns.TEAMS]
            print(row(pool, f"A goal {case}", stuck), flush=True)


if __name__ == "__main__":
    main()
