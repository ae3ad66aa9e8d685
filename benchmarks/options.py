"""Draws every option at once, and counts how the teams end.

    python benchmarks/options.py [--draws 2000] [--first 0] [--jobs 2]

test/support/option_draws.py has the draws and the pass mark.
"""

from __future__ import annotations

import argparse
import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

from support.option_draws import Outcome, draw, judge

ENDS = {
    "settled": "Within 0.1 mm of scipy's answer",
    "falling": "Not there after 8 minutes or more, and still approaching it",
    "split": "Out of radio range of each other",
    "warned": "Warned at loading that the momentum is too high",
    "failed": "Growing, swinging, at the wrong place, or falling under a fifth in minutes 16 to 32",
}


def outcome(seed: int) -> Outcome:
    """Judge one draw."""
    return judge(draw(seed))


def main() -> None:
    """Print the counts as Markdown, and each draw that has not settled on standard error."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    seeds, counts = range(arguments.first, arguments.first + arguments.draws), Counter()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for seed, (kind, peaks) in zip(seeds, pool.map(outcome, seeds), strict=True):
            counts[kind] += 1
            if kind != "settled":
                print(seed, kind, *(f"{peak:.2g}" for peak in peaks), file=sys.stderr, flush=True)
    print("| The team ends | Draws |\n|---|---:|")
    for kind, words in ENDS.items():
        print(f"| {words} | {counts[kind]:,} |")


if __name__ == "__main__":
    main()
