"""Measures `atf robot` as a lab runs it: each robot on a host of its own, with a monitor.

    sudo python benchmarks/robot.py [--seconds 1200] [--robots 4] [--resting] [--set KEY=VALUE]

The hosts are network namespaces, and the bases are the tests' stand-ins for Burgers. The
intruders never stop moving, so neither do the robots, unless they are `--resting` on their goals.
Each further four robots get a copy of the room, 6 m from the last.
"""

from __future__ import annotations

import argparse
import json
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

import numpy as np
from processes import cpu_seconds, resident_megabytes, running

from atf_ros import simulate
from atf_ros.scenario.loading import load_scenario
from support.lan import LAN_VARIABLES, Lan, can_make_hosts

ATF = [sys.executable, "-m", "atf_ros"]
WARM_UP = 15.0  # s
ROOMS_APART = 6.0  # m


def be_bases(starts: str) -> None:
    """Stand in for some robots' bases, until killed."""
    import rclpy

    from atf_ros.nodes.hosting.process import make_executor
    from support.stand_ins import Burger

    rclpy.init()
    node, executor = rclpy.create_node("base"), make_executor()
    for name, start in json.loads(starts).items():
        Burger(node, name, start)
    executor.add_node(node)
    while True:
        executor.spin_once(timeout_sec=0.05)


def labs(size: int, seconds: float, resting: bool, overrides: list[str]) -> dict:
    """Return the lab scenario for `size` robots, with its intruders circling their rooms."""
    document = {**load_scenario("lab").document, "law": {}}
    room, document["robots"] = document["robots"], []
    times = np.arange(0.0, seconds + 120.0, 10.0)
    for number in range(size):
        robot = room[number % 4]
        middle = ROOMS_APART * complex(number // 4 % 2, number // 8)
        places = middle + complex(*robot["intruder"]) * 0.8 * np.exp(0.05j * times)
        start = [robot["start"][0] + middle.real, robot["start"][1] + middle.imag, np.pi / 2]
        rows = np.column_stack((times, places.real, places.imag)).tolist()
        keys = {"name": f"tb{number + 1}", "start": start, "intruder": rows[0][1:]}
        document["robots"].append(keys if resting else {**keys, "waypoints": rows[1:]})
    if size > 4:
        del document["arena"]
    if resting:
        ideal = {"robots": document["robots"], "problem": document["problem"]}
        goals = simulate(ideal).x[-1]
        for robot, goal in zip(document["robots"], goals.tolist(), strict=True):
            robot["start"][:2] = goal
    return dict(load_scenario(document, overrides).document)


def measure(lan: Lan, folder: Path, document: dict, seconds: float) -> None:
    """Run the team, and print what its robots cost."""
    scenario = folder / "lab.json"
    scenario.write_text(json.dumps(document))
    starts = {robot["name"]: robot["start"] for robot in document["robots"]}
    names = list(starts)
    lan.build(["desk", *names])
    bases = [
        [*lan.inside(name), sys.executable, __file__, "--base", json.dumps({name: start})]
        for name, start in starts.items()
    ]
    team = [[*lan.inside(name), *ATF, "robot", scenario, name, "--go"] for name in names]
    monitor = [*lan.inside("desk"), *ATF, "monitor", scenario, "--out", folder / "run"]
    variables = {**LAN_VARIABLES, "ROS_HOME": str(folder)}
    with running([*bases, monitor], **variables):
        time.sleep(5.0)
        with ExitStack() as robots:
            # All at once, a large team's discovery would swamp the few cores that it shares here.
            for name, command in zip(names, team, strict=True):
                (robot,) = robots.enter_context(running([command], **variables))
                began = time.monotonic()
                while not (folder / "atf" / f"{name}.anchor.json").exists():
                    if robot.poll() is not None or time.monotonic() - began > 90:
                        sys.exit(f"{name} did not start")
                    time.sleep(0.02)
            time.sleep(WARM_UP)
            began, cpu = time.monotonic(), cpu_seconds(robot.pid)
            traffic = [lan.bytes_sent_and_received(name) for name in names]
            memory = [resident_megabytes(robot.pid)]
            for _ in range(4):
                time.sleep(seconds / 4)
                memory.append(resident_megabytes(robot.pid))
            spent, seconds = cpu_seconds(robot.pid) - cpu, time.monotonic() - began
            since = np.subtract([lan.bytes_sent_and_received(name) for name in names], traffic)
    sent, received = since.T / (1e3 * seconds)
    print(f"CPU: {100 * spent / seconds:.1f} % of a core")
    print(f"Sent, kB/s: {sent.mean():.1f} on average, and {sent.max():.1f} at most")
    print(f"Received, kB/s: {received.mean():.1f} on average")
    print(f"Memory as it went, MB: {' '.join(f'{value:.1f}' for value in memory)}")
    trace = np.genfromtxt(folder / "run" / "trace.csv", delimiter=",", skip_header=1)
    print(f"The first drove {np.linalg.norm(np.diff(trace[:, 9:11], axis=0), axis=1).sum():.1f} m.")


def main() -> None:
    """Measure, where network namespaces can be made."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=1200, help="how long to watch")
    parser.add_argument("--robots", type=int, default=4, help="how many")
    parser.add_argument("--resting", action="store_true", help="start them on their goals")
    parser.add_argument("--set", action="append", default=[], help="override a scenario key")
    parser.add_argument("--base", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.base:
        be_bases(arguments.base)
    elif not can_make_hosts():
        print("Skipped: network namespaces need root, iproute2 and nftables.")
    else:
        document = labs(arguments.robots, arguments.seconds, arguments.resting, arguments.set)
        lan = Lan()
        try:
            with tempfile.TemporaryDirectory() as folder:
                measure(lan, Path(folder), document, arguments.seconds)
        finally:
            lan.remove()


if __name__ == "__main__":
    main()
