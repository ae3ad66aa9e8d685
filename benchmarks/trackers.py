"""Measures how far from the optimum each tracker ends, under each kind of fault.

    python benchmarks/trackers.py

Each figure is the furthest robot of the six-robot case after 200 s, in m, and the worst of four
graphs. The optimum is that of the robots then active, from an independent solver.
Two more tables show what the trigger saves, and how much sooner momentum settles a ring.
"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

import numpy as np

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


def trigger_row(title: str, changes: dict[str, Any]) -> str:
    """Run the six robots for 120 s, at the fixed rate and then triggered."""
    document = six_robots(**{"law": {}, "duration": 120, "tolerance": 0, **changes})
    goals = np.array(list(optimum(document).values()))
    runs = [simulate(document, overrides={"law.trigger": on}) for on in (False, True)]
    errors = [np.linalg.norm(run.x - goals, axis=2).max(axis=1) for run in runs]
    times = [run.time[error > 1e-3][-1] for run, error in zip(runs, errors, strict=True)]
    share = runs[1].summary["messages"] / runs[0].summary["messages"]
    return (
        f"| {title} | {100 * share:.0f} | {times[0]:.1f} | {times[1]:.1f} | {errors[1][-1]:.0e} |"
    )


def momentum_row(size: int, title: str, network: dict[str, float]) -> str:
    """Settle a ring of drawn robots to 1e-3 m, without momentum and with the automatic one."""
    document = {"robots": {"count": size}, "network": network, "tolerance": 1e-3, "duration": 3000}
    plain, quick = (simulate({**document, "law": {"momentum": m}}).summary for m in (0, "auto"))
    momentum = quick["law"].get("momentum", 0)
    return f"| {size} | {title} | {plain['time']:.0f} | {momentum} | {quick['time']:.0f} |"


def print_savings() -> None:
    """Print the tables of the trigger and of momentum."""
    bad = {"loss": 0.3, "jitter": 0.15}
    print("| Team | Messages, % | Fixed rate, s | Triggered, s | At the end, m |")
    print("|---|---:|---:|---:|---:|")
    print(trigger_row("`flow`", {}))
    print(trigger_row("`flow`, 30 % loss and 0 to 150 ms of delay", {"network": bad}))
    print(trigger_row("`ratio`, on a one-way ring", {"graph": {"type": "ring", "directed": True}}))
    print("\n| Robots | Network | Without, s | β | With, s |\n|---:|---|---:|---:|---:|")
    print(momentum_row(30, "Perfect", {}))
    print(momentum_row(30, "30 % loss and 0 to 150 ms of delay", bad))
    print(momentum_row(100, "Perfect", {}), end="\n\n", flush=True)


def main() -> None:
    """Print the figures as Markdown."""
    print_savings()
    print(f"| Fault | {' | '.join(f'`{name}`' for name in TRACKERS)} |\n|---|---:|---:|---:|")
    for title, fault in FAULTS.items():
        worst = [max(miss(tracker, graph, fault) for graph in GRAPHS) for tracker in TRACKERS]
        cells = [f"{value:.2g}" if value > 0.01 else f"{value:.0e}" for value in worst]
        print(f"| {title} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
