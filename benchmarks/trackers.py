"""Measures how far from the optimum each tracker ends, under each kind of fault.

    python benchmarks/trackers.py

Each figure is the furthest robot of the six-robot case after 200 s, in m, and the worst of four
graphs. The optimum is that of the robots then active, from an independent solver.
"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

from atf_ros import simulate
from support.cases import six_robots
from support.oracle import distance, optimum

TRACKERS = ("plain", "flow", "ratio")
GRAPHS = (
    six_robots()["graph"],
    {"type": "ring"},
    {"type": "complete"},
    {"type": "random_regular", "degree": 3},
)
UNEQUAL = [
    {**robot, "rate": rate}
    for robot, rate in zip(six_robots()["robots"], (20, 10, 13, 20, 17, 8), strict=True)
]
FAULTS: dict[str, dict[str, Any]] = {
    "Perfect network": {},
    "One tick of delay": {"network": {"delay": 0.05}},
    "50 % loss": {"network": {"loss": 0.5}},
    "30 % loss, in bursts of 0.5 s": {"network": {"loss": 0.3, "burst": 0.5}},
    "0 to 500 ms of delay, reordered": {"network": {"jitter": 0.5}},
    "Rates from 8 to 20 Hz": {"robots": UNEQUAL},
    "A robot starts 10 s late": {"events": [{"at": 10, "start": "r1"}]},
    "A robot restarts": {"events": [{"at": 10, "stop": "r1"}, {"at": 10.5, "start": "r1"}]},
    "A robot leaves": {"events": [{"at": 10, "stop": "r1"}]},
}


def miss(tracker: str, graph: dict[str, Any], fault: dict[str, Any]) -> float:
    """Run with automatic gains, and return the distance from the optimum in m."""
    document = six_robots(law={"tracker": tracker}, graph=graph, duration=200, **fault)
    summary = simulate({**document, "tolerance": 1e-11}).summary
    active = [name for name, robot in summary["robots"].items() if robot["active"]]
    return distance(summary, optimum(document, active))


def main() -> None:
    """Print the figures as Markdown."""
    print(f"| Fault | {' | '.join(f'`{name}`' for name in TRACKERS)} |\n|---|---:|---:|---:|")
    for title, fault in FAULTS.items():
        worst = [max(miss(tracker, graph, fault) for graph in GRAPHS) for tracker in TRACKERS]
        cells = [f"{value:.2g}" if value > 0.01 else f"{value:.0e}" for value in worst]
        print(f"| {title} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
