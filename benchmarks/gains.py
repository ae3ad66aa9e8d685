"""Measures the automatic gains and the verdicts of atf check. docs/gains.md quotes the results.

python benchmarks/gains.py campaign [--count 100]   automatic gains on seeded scenarios
python benchmarks/gains.py paper [--count 20]       automatic gains against the paper's
python benchmarks/gains.py momentum [--count 60]    automatic momentum against none
python benchmarks/gains.py verdicts                 atf check against full runs, on a grid of gains
"""

from __future__ import annotations

import argparse
import itertools
import sys
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import root

from atf_ros import Result, simulate
from atf_ros.scenario.loading import load_scenario
from atf_ros.studies.check.effort import USUAL_EFFORT
from atf_ros.studies.check.forecast import forecast

SIX_ROBOTS = Path(__file__).resolve().parents[1] / "test" / "data" / "six-robots.yaml"
GRAPHS = (
    {"type": "ring"},
    {"type": "path"},
    {"type": "complete"},
    {"type": "erdos_renyi", "p": 0.4},
    {"type": "random_regular", "degree": 4},
    {"type": "ring", "directed": True},
)
MODELS = ("unicycle", "unicycle", "integrator", "burger", "waffle", "turtlebot4")
NETWORKS = (
    {},
    {"loss": 0.5},
    {"loss": 0.3, "burst": 0.5},
    {"loss": 0.3, "jitter": 0.15},
    {"jitter": 0.5},
    {"delay": 0.25},
)
#: A one-way ring's settling time grows as the cube of its size: at 50 it is hours.
LARGEST_ONE_WAY_RING = 12
#: How far from the independent solver's answer a run may end, in m, without and with a hold band.
NEAR_ENOUGH = {False: 1e-3, True: 0.15}


def draw_scenario(seed: int, most_robots: int = 50) -> dict[str, Any]:
    """Draw a surveillance scenario with automatic gains, and γ₁ from 0.03 to 30."""
    random = np.random.RandomState(seed)
    size = random.randint(2, most_robots + 1)
    graph = GRAPHS[random.randint(len(GRAPHS) if size > 4 else 4)]
    if "directed" in graph:
        size = min(size, LARGEST_ONE_WAY_RING)
    model = MODELS[random.randint(len(MODELS))]
    problem = {"type": "surveillance", "gamma1": 0.03 * 1000 ** random.rand(), "gamma2": 0.3}
    # The points may lie too close for robots with bodies, which is no fault of the gains.
    plant, side = {"model": model, "safety": False}, 6.0
    if model in ("unicycle", "integrator"):
        plant, side = {"model": model, "gain": random.uniform(1.0, 6.0)}, 100.0
        crevasses = [
            {"depth": 5 * a, "spread": 5 + 5 * b, "center": [side * c, side * d]}
            for a, b, c, d in random.rand(5, 4).tolist()
        ]
        problem["terrain"] = {"amplitude": 10, "frequency": 0.02, "crevasses": crevasses}
    # Starts are on a grid, so that no two bodies overlap.
    starts = side / 9 * np.transpose(np.divmod(random.permutation(100), 10))
    robots = [
        {
            "name": f"r{number}",
            "start": [*starts[number], random.uniform(-np.pi, np.pi)],
            "intruder": random.uniform(0, side, 2).tolist(),
            "beta": random.rand(),
        }
        for number in range(size)
    ]
    return {
        "seed": seed,
        "duration": 20000,
        "graph": graph,
        "problem": problem,
        "plant": plant,
        "robots": robots,
    }


def team_costs(scenario: dict[str, Any], x: np.ndarray) -> np.ndarray:
    """Return the paper's cost of each of several layouts (k, N, 2), without using atf_ros."""
    problem, terrain = scenario["problem"], scenario["problem"].get("terrain")
    beta = np.array([[robot["beta"]] for robot in scenario["robots"]])
    squares = problem["gamma1"] * (x - [robot["intruder"] for robot in scenario["robots"]]) ** 2
    squares += problem["gamma2"] * (x - (beta * x).mean(axis=1, keepdims=True)) ** 2
    each = squares.sum(axis=2)
    if terrain:
        phase = terrain["frequency"] * x
        each += terrain["amplitude"] * np.cos(phase[..., 0]) * np.sin(phase[..., 1])
        for pit in terrain["crevasses"]:
            each += pit["depth"] * np.exp(-((x - pit["center"]) ** 2).sum(axis=2) / pit["spread"])
    return each.sum(axis=1)


def distance_from_stationary(scenario: dict[str, Any], result: Result) -> float:
    """Return how far, in m, the furthest robot ended from scipy's nearest stationary point."""

    def gradient(flat: np.ndarray) -> np.ndarray:
        nudged = (flat + 1e-30j * np.eye(len(flat))).reshape(len(flat), -1, 2)
        return team_costs(scenario, nudged).imag / 1e-30

    found = root(gradient, result.x[-1].ravel(), tol=1e-13)
    if np.abs(found.fun).max() > 1e-8:
        return np.inf
    return float(np.linalg.norm(found.x.reshape(-1, 2) - result.x[-1], axis=1).max())


def trial(scenario: dict[str, Any]) -> tuple[bool, str]:
    """Run a drawn scenario, and say whether it converged to a stationary point."""
    result = simulate(scenario)
    distance = distance_from_stationary(scenario, result)
    holds = "safety" in scenario["plant"]
    graph = "one-way ring" if "directed" in scenario["graph"] else scenario["graph"]["type"]
    law = result.summary["law"]
    line = (
        f"seed {scenario['seed']:<3} N {len(result.names):<3} {graph:<15}"
        f"{scenario['plant']['model']:<11} gamma1 {scenario['problem']['gamma1']:<7.3g} "
        f"alpha {law['alpha1']:<7g} {law['alpha2']:<5g} {result.status} "
        f"{result.time[-1]:8.1f} s  off by {distance:.1e} m"
    )
    return result.status == "converged" and distance < NEAR_ENOUGH[holds], line


def campaign(count: int) -> bool:
    """Run the automatic gains on seeded scenarios. At least 99 % must converge."""
    passed = 0
    for seed in range(count):
        converged, line = trial(draw_scenario(seed))
        passed += converged
        print(line if converged else f"{line}  FAILED", flush=True)
    print(f"{passed} of {count} converged")
    return passed >= 0.99 * count


def paper(count: int) -> bool:
    """Time the paper's gains and the automatic ones, on draws of the paper's scenario."""
    cases = [(SIX_ROBOTS, 0), *(("surveillance", seed) for seed in range(count))]
    times = []
    for source, seed in cases:
        runs = [
            simulate(source, overrides={"seed": seed, "law.alpha1": gain, "law.alpha2": gain})
            for gain in (0.75, "auto")
        ]
        times.append([run.time[-1] if run.status == "converged" else np.inf for run in runs])
        print(f"{Path(source).stem} seed {seed}: {times[-1][0]:.1f} s, auto {times[-1][1]:.1f} s")
    theirs, ours = np.transpose(times[1:])
    print(
        f"median {np.median(theirs):.1f} s, auto {np.median(ours):.1f} s; auto is no slower on "
        f"{(ours <= theirs).sum()} of {count}, and at worst {(ours / theirs).max():.2f} times"
    )
    return bool(times[0][1] <= times[0][0] and np.median(ours) <= np.median(theirs))


def momentum(count: int) -> bool:
    """Time seeded scenarios that are given momentum, on good and bad networks, and without it."""
    ratios = []
    for seed in itertools.count():
        scenario = {**draw_scenario(seed), "network": NETWORKS[seed % len(NETWORKS)]}
        scenario |= {"tolerance": 1e-3, "duration": 2000}
        if not (chosen := load_scenario(scenario).law.get("momentum")):
            continue
        runs = [simulate(scenario, overrides={"law.momentum": each}) for each in (0, "auto")]
        without, quickened = (run.time[-1] if run.status == "converged" else np.inf for run in runs)
        ratios.append(quickened / without if quickened < np.inf else np.inf)
        print(
            f"seed {seed:<3} N {len(runs[0].names):<3} {scenario['graph']['type']:<15}"
            f"{scenario['plant']['model']:<11} {without:7.1f} s, with {chosen}: {quickened:7.1f} s"
            f"  {scenario['network']}",
            flush=True,
        )
        if len(ratios) == count:
            break
    print(
        f"median ratio {np.median(ratios):.2f}; slower on {(np.array(ratios) > 1).sum()} of "
        f"{count}, and at worst {max(ratios):.2f} times"
    )
    return bool(np.isfinite(ratios).all() and np.median(ratios) < 1.0)


def verdicts(count: int) -> bool:
    """Compare atf check's forecast with full runs, given its usual effort and a tenth of it."""
    grid = list(itertools.product((0.02, 0.1, 0.5, 1, 1.3, 1.5, 2, 7), (0.1, 0.2, 0.75, 5)))
    agreed = True
    for size in (6, 300):
        matches, settling = {USUAL_EFFORT: 0, USUAL_EFFORT / 10: 0}, 0
        for alpha1, alpha2 in grid[:count]:
            keys = {"law.alpha1": alpha1, "law.alpha2": alpha2, "duration": 300}
            keys |= {"robots.count": size, "graph": "{type: random_regular, degree: 3}"}
            scenario = load_scenario("surveillance", [f"{k}={v}" for k, v in keys.items()])
            full = simulate(scenario.document)
            settling += full.status == "converged"
            line = f"N {size} alpha {alpha1} {alpha2}: {full.status} {full.time[-1]:.0f} s"
            for effort in matches:
                told = forecast(scenario, effort)
                matches[effort] += told.in_time == (full.status == "converged")
                line += f" | {told.outcome} {told.time:.0f} s after {told.simulated:.0f} s"
            print(line, flush=True)
        print(f"N {size}: {settling} of {len(grid[:count])} settle; agreed, by effort: {matches}")
        agreed &= matches[USUAL_EFFORT] == len(grid[:count])
    return agreed


def main() -> int:
    """Run the measurements. The status is 1 if one falls short."""
    measurements = {
        "campaign": (campaign, 100),
        "paper": (paper, 20),
        "momentum": (momentum, 60),
        "verdicts": (verdicts, 32),
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("measurement", nargs="?", choices=measurements, help="default: all")
    parser.add_argument("--count", type=int, help="how many cases to run")
    arguments = parser.parse_args()
    chosen = [measurements[name] for name in measurements if arguments.measurement in (name, None)]
    passed = [measure(arguments.count or count) for measure, count in chosen]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
