"""A machine that runs out of disk or memory gets a message, not a traceback."""

import resource
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from atf_ros import InputError
from atf_ros.cli.main import main
from atf_ros.core.graph import Graph
from atf_ros.core.radio import Radio
from support.runs import disk_full_after

SIM = sys.executable, "-m", "atf_ros", "sim", "surveillance", "--json", "--set", "duration=1"


def test_a_full_disk_under_json_is_named():
    with Path("/dev/full").open("w") as full:
        run = subprocess.run(SIM, stdout=full, stderr=subprocess.PIPE, text=True, timeout=60)
    assert run.returncode == 1
    assert run.stderr.endswith("atf: cannot write the output: No space left on device\n")


@pytest.mark.slow
def test_a_team_too_large_for_the_memory_is_told_what_to_cut():
    run = subprocess.run(
        [*SIM, "--set", "robots={count: 3000}", "--set", "graph={type: complete}"],
        capture_output=True,
        text=True,
        timeout=120,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30)),
    )
    assert run.returncode == 1 and "out of memory" in run.stderr and "Traceback" not in run.stderr


def test_a_sweep_on_a_full_disk_says_so(capsys):
    with disk_full_after(300):
        status = main(["sweep", "quadratic", "--seeds", "2", "--jobs", "1", "--out", "sweep"])
    assert status == 1 and "cannot write sweep/sweep.csv" in capsys.readouterr().err


def test_ctrl_c_is_not_lost_in_an_import_that_swallows_it(monkeypatch, capsys):
    def configure(parser):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr("atf_ros.cli.commands.sim.configure", configure)
    assert main(["sim"]) == 0 and capsys.readouterr().err == "atf: interrupted\n"


def test_links_by_range_are_counted_again_when_robots_gather():
    spread = np.random.RandomState(0).uniform(0, 100, (4000, 2))
    graph = Radio(2.0).graph(spread, Graph(4000, [], [], 1.0))
    with pytest.raises(InputError, match="about 15,996,000 one-way links, over the limit"):
        Radio(2.0).graph(spread / 100, graph)
