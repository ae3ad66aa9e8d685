"""Measures `atf sim`: against a bare NumPy loop and ir-sim, at scale, and from start to finish.

    python benchmarks/engine.py [--repeats 7]

Times are CPU times. Rivals take turns, and the best of each is kept.
"""

from __future__ import annotations

import argparse
import importlib.util
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the atf command does

import numpy as np
from bare_loop import bare_loop

from atf_ros.results.trace import RunWriter
from atf_ros.scenario.loading import load_scenario
from atf_ros.scenario.model import Scenario
from atf_ros.sim.run import make_engine, run

#: Simulated time of each run, in s: 1200 steps.
DURATION = 60


def team_of(size: int) -> list[str]:
    """Return the overrides that turn the paper's scenario into a run of `size` robots."""
    graph = "graph={type: random_regular, degree: 4}"
    return [f"robots.count={size}", graph, f"duration={DURATION}", "tolerance=0"]


def best_times(rivals: list[Callable[[], object]], repeats: int) -> list[float]:
    """Return the least CPU time of each rival, in s."""
    best = [float("inf")] * len(rivals)
    for _ in range(repeats):
        for number, rival in enumerate(rivals):
            began = time.process_time()
            rival()
            best[number] = min(best[number], time.process_time() - began)
    return best


def step_only(scenario: Scenario, until: float = DURATION) -> np.ndarray:
    """Step the engine, with no measures on the way, and return the positions."""
    engine = make_engine(scenario)
    engine.advance_to(until)
    return engine.state().x


def simulate(scenario: Scenario) -> None:
    """Do all that `atf sim` does once the scenario is loaded."""
    with tempfile.TemporaryDirectory() as folder:
        writer = RunWriter(scenario, Path(folder))
        writer.finish(run(scenario, make_engine(scenario), writer.write))


def against_bare_loop(size: int, repeats: int) -> str:
    """Return a table row of robot-steps a second."""
    scenario = load_scenario("surveillance", team_of(size))
    steps = round(DURATION * scenario.rate)
    # The engine's robots wait one step for their first messages.
    gap = np.abs(step_only(scenario, 21 / scenario.rate) - bare_loop(scenario, 20)).max()
    if not gap < 1e-6:
        sys.exit(f"the bare loop is {gap:g} m from the engine, so it is not a fair rival")
    rivals = [
        lambda: bare_loop(scenario, steps),
        lambda: step_only(scenario),
        lambda: run(scenario, make_engine(scenario)),
        lambda: simulate(scenario),
    ]
    bare, *others = (size * steps / spent for spent in best_times(rivals, repeats))
    cells = " | ".join(f"{speed:.2e} ({speed / bare:.2f})" for speed in others)
    return f"| {size:,} | {bare:.2e} | {cells} |"


def own_laws(size: int, repeats: int) -> str:
    """Return a table row of agent-steps a second, for the example laws: stepping, and `atf sim`."""
    examples = Path(__file__).resolve().parents[1] / "examples"
    laws = ("paper_law.py:PaperLaw", "pi_consensus.py:PiConsensus")
    keys = [*team_of(size), "law={}"]
    scenarios = [
        load_scenario("surveillance", [*keys, f"law.type={examples / law}"]) for law in laws
    ]
    rivals = [partial(way, each) for each in scenarios for way in (step_only, simulate)]
    steps = size * DURATION * scenarios[0].rate
    cells = " | ".join(f"{steps / spent:.1e}" for spent in best_times(rivals, repeats))
    return f"| {size:,} | {cells} |"


def against_ir_sim(repeats: int, size: int = 100, steps: int = 100) -> str:
    """Compare with ir-sim, which only drives unicycles to goals: no display and no collisions."""
    if importlib.util.find_spec("irsim") is None:
        return "ir-sim is not installed: pip install ir-sim"
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(sys.stderr):
        import irsim

        world = Path(folder, "world.yaml")
        world.write_text(
            "world: {height: 100, width: 100, step_time: 0.05, collision_mode: unobstructed}\n"
            f"robot:\n  - number: {size}\n"
            "    distribution: {name: circle, radius: 45, center: [50, 50]}\n"
            "    kinematics: {name: diff}\n"
            "    shape: {name: circle, radius: 0.1}\n"
            "    behavior: {name: dash}\n"
        )
        rival = irsim.make(str(world), display=False, disable_all_plot=True, log_level="ERROR")
    scenario = load_scenario("surveillance", team_of(size))
    spent = best_times(
        [lambda: [rival.step() for _ in range(steps)], lambda: simulate(scenario)], repeats
    )
    theirs, ours = size * steps / spent[0], size * DURATION * scenario.rate / spent[1]
    return (
        f"At N = {size}, ir-sim {irsim.__version__} does {theirs:.2e} robot-steps/s and "
        f"atf sim {ours:.2e}: {ours / theirs:.0f} times as many."
    )


def command_cost(overrides: list[str]) -> tuple[float, float, float]:
    """Run `atf sim surveillance`. Return its wall and CPU time in s, and its peak memory in MB."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "atf_ros", "sim", "surveillance", "--out", folder]
        began = time.perf_counter()
        child = subprocess.Popen(
            command + [f"--set={override}" for override in overrides], stdout=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(child.pid, 0)
        wall = time.perf_counter() - began
    if status:
        sys.exit(f"{' '.join(child.args)} failed")
    return wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    """Print the figures as Markdown."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--repeats",
        type=int,
        default=7,
        help="turns for each rival; a small team gets five times as many",
    )
    repeats = parser.parse_args().repeats

    # Children first, while this process is small: they inherit its peak memory.
    wall, cpu, _ = min(command_cost([]) for _ in range(repeats))
    print(f"atf sim surveillance takes {wall:.2f} s ({cpu:.2f} s of CPU), start-up included.\n")
    print("| Robots | Links | CPU time, s | Peak memory, MB |\n|---:|---:|---:|---:|")
    for size in (1_000, 10_000, 100_000):
        _, cpu, memory = command_cost([*team_of(size), "duration=10"])
        print(f"| {size:,} | {2 * size:,} | {cpu:.1f} | {memory:.0f} |", flush=True)

    print("\n| Robots | Bare loop | Stepping | And measuring | And writing: `atf sim` |")
    print("|---:|---:|---:|---:|---:|")
    for size in (6, 100, 10_000):
        print(against_bare_loop(size, repeats * (5 if size <= 100 else 1)), flush=True)
    print("\n| Robots | The paper's law | In `atf sim` | PI consensus | In `atf sim` |")
    print("|---:|---:|---:|---:|---:|")
    for size in (6, 100):
        print(own_laws(size, repeats), flush=True)
    print(f"\n{against_ir_sim(repeats)}")


if __name__ == "__main__":
    main()
