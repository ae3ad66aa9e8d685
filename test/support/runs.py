"""Makes run folders, and damages them as real life does."""

import json
import resource
import sys
from contextlib import contextmanager
from html.parser import HTMLParser
from pathlib import Path

from atf_ros.results.run_folder import create_run_folder
from atf_ros.results.trace import RunWriter
from atf_ros.scenario.loading import load_scenario
from atf_ros.sim.run import make_engine, run

OWN_CLASSES = """
import numpy as np
from atf_ros.core.problem import Problem
from atf_ros.robots.plant import Plant

class Tanks(Plant):
    def dynamics(self, x, u):
        return 4 * (self.steady_state(u) - x)

    def steady_state(self, u):
        return np.array([1.0, 2.0, -1.0]) * u[0]

class Measured(Problem):
    def gradients(self, x, sigma, robot):
        return x - 2.0, 0.2 * sigma
"""


def trio(**changes):
    """Three robots on flat ground for two seconds, with some top-level keys replaced."""
    robots = [
        {"name": "a", "start": [0, 0], "intruder": [1, 3]},
        {"name": "b", "start": [4, 0], "intruder": [5, 2]},
        {"name": "c", "start": [2, 4], "intruder": [3, 6]},
    ]
    law = {"alpha1": 0.3, "alpha2": 0.75}
    return {"name": "trio", "duration": 2, "law": law, "robots": robots, **changes}


def own_plants():
    """Two plants of the user's with three states each, and a problem that has no cost."""
    Path("own.py").write_text(OWN_CLASSES)
    robots = [{"name": name, "start": [0, 1, 2], "reference": [0]} for name in "ab"]
    classes = {"problem": {"type": "own.py:Measured"}, "plant": {"model": "own.py:Tanks"}}
    return trio(robots=robots, duration=0.5, **classes)


def walked_into(**changes):
    """A Burger at its place, into which a walker's edge first reaches after 1.9 s."""
    walker = {"radius": 0.2, "known": False, "waypoints": [[0, -1.2, 0], [4, 0.65, 0]]}
    robots = [
        {"name": "a", "start": [0, 0, 0], "intruder": [0, 0], "scan": "none"},
        {"name": "b", "start": [0, 2, 0], "intruder": [0, 2], "scan": "none"},
    ]
    # The event keeps the run going until the walker has passed.
    events = [{"at": 4.5, "set": {"problem.gamma1": 2}}]
    keys = {"plant": {"model": "burger"}, "problem": {"gamma2": 0}, "obstacles": [walker]}
    return trio(**{"robots": robots, "duration": 20, "events": events, **keys, **changes})


def faulted_lab(*events):
    """Overrides of `lab` in which tb1's odometry freezes at 3 s."""
    return [f"events={json.dumps([{'at': 3, 'fault': 'tb1', 'kind': 'frozen'}, *events])}"]


def record(source, folder="run", overrides=(), command="sim"):
    """Simulate a scenario into a new run folder, and return the folder."""
    scenario = load_scenario(source, overrides)
    writer = RunWriter(scenario, create_run_folder(scenario, Path(folder), command))
    writer.finish(run(scenario, make_engine(scenario), writer.write))
    return writer.folder


def kill(folder, rows):
    """Leave a folder as a run would that was killed while writing the row after `rows`."""
    (folder / "summary.json").unlink()
    lines = (folder / "trace.csv").read_text().splitlines(keepends=True)
    (folder / "trace.csv").write_text("".join(lines[: rows + 1]) + lines[rows + 1][:-9])
    return folder


@contextmanager
def disk_full_after(size):
    """Have the kernel refuse to grow any file beyond `size` bytes."""
    limits, wrote_no_bytecode = resource.getrlimit(resource.RLIMIT_FSIZE), sys.dont_write_bytecode
    sys.dont_write_bytecode = True  # or an import would leave a truncated .pyc
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        sys.dont_write_bytecode = wrote_no_bytecode


class Page(HTMLParser):
    """The `text`, the `tags` and the `addresses` of a page, and its `images` by name."""

    def __init__(self, html):
        super().__init__()
        self.text, self.tags, self.addresses, self.images = "", set(), [], {}
        self.feed(html)
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        keys = dict(attributes)
        self.tags.add(tag)
        self.addresses += [keys[key] for key in ("src", "href") if key in keys]
        if tag == "img":
            self.images[keys["alt"]] = keys["src"]

    def handle_data(self, data):
        self.text += f" {data}"
