"""Measures `atf robot` as a lab runs it: each robot on a host of its own, with a monitor.

    sudo python benchmarks/robot.py [--minutes 20]

The hosts are network namespaces, and the bases are the tests' stand-ins for Burgers. The
intruders never stop moving, so neither do the robots.
"""

from __future__ import annotations

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

import numpy as np
from processes import cpu_seconds, resident_megabytes, running

from atf_ros.scenario.loading import load_scenario
from support.lan import LAN_VARIABLES, Lan, can_make_hosts

ATF = [sys.executable, "-m", "atf_ros"]
WARM_UP = 30.0  # s


def be_a_base(name: str, start: str) -> None:
    """Stand in for one robot's base, until killed."""
    import rclpy

    from support.stand_ins import Burger

    rclpy.init()
    node = rclpy.create_node("base", namespace=name)
    Burger(node, name, json.loads(start))
    rclpy.spin(node)


def restless_lab(seconds: float) -> dict:
    """Return the lab scenario with its intruders circling the room."""
    document = dict(load_scenario("lab").document)
    for robot in document["robots"]:
        times = np.arange(0.0, seconds + 60.0, 10.0)
        places = complex(*robot["intruder"]) * 0.8 * np.exp(0.05j * times)
        robot["waypoints"] = np.column_stack((times, places.real, places.imag))[1:].tolist()
    return document


def measure(lan: Lan, folder: Path, minutes: int) -> None:
    """Run the team, and print what its first robot costs."""
    document, scenario = restless_lab(60 * minutes), folder / "lab.json"
    scenario.write_text(json.dumps(document))
    names = [robot["name"] for robot in document["robots"]]
    lan.build(["desk", *names])
    bases = [
        [*lan.inside(name), sys.executable, __file__, "--base", name, json.dumps(robot["start"])]
        for name, robot in zip(names, document["robots"], strict=True)
    ]
    team = [[*lan.inside(name), *ATF, "robot", scenario, name, "--go"] for name in names]
    monitor = [*lan.inside("desk"), *ATF, "monitor", scenario, "--out", folder / "run"]
    variables = {**LAN_VARIABLES, "ROS_HOME": str(folder)}
    with running([*bases, monitor], **variables):
        time.sleep(5.0)
        began = time.monotonic()
        with running(team, **variables) as (robot, *_):
            while not (folder / "atf" / f"{names[0]}.anchor.json").exists():
                if robot.poll() is not None or time.monotonic() - began > 60:
                    sys.exit("the robot did not start")
                time.sleep(0.02)
            print(
                f"To the first pose, with four starting at once: {time.monotonic() - began:.1f} s"
            )
            time.sleep(WARM_UP)
            cpu, traffic = cpu_seconds(robot.pid), lan.bytes_sent_and_received(names[0])
            memory = [resident_megabytes(robot.pid)]
            for _ in range(minutes):
                time.sleep(60.0)
                memory.append(resident_megabytes(robot.pid))
            load = (cpu_seconds(robot.pid) - cpu) / (60 * minutes)
            rates = np.subtract(lan.bytes_sent_and_received(names[0]), traffic) / (60e3 * minutes)
    print(f"CPU: {100 * load:.1f} % of a core")
    print(f"Network: {rates[0]:.0f} kB/s sent, {rates[1]:.0f} kB/s received")
    print(f"Memory each minute, MB: {' '.join(f'{value:.1f}' for value in memory)}")
    trace = np.genfromtxt(folder / "run" / "trace.csv", delimiter=",", skip_header=1)
    print(f"It drove {np.linalg.norm(np.diff(trace[:, 9:11], axis=0), axis=1).sum():.0f} m.")


def main() -> None:
    """Measure, where network namespaces can be made."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=int, default=20, help="how long to watch")
    parser.add_argument("--base", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.base:
        be_a_base(*arguments.base)
    elif not can_make_hosts():
        print("Skipped: network namespaces need root, iproute2 and nftables.")
    else:
        lan = Lan()
        try:
            with tempfile.TemporaryDirectory() as folder:
                measure(lan, Path(folder), arguments.minutes)
        finally:
            lan.remove()


if __name__ == "__main__":
    main()
