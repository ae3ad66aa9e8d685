"""A machine that runs out of disk or memory gets a message, not a traceback."""

import resource
import subprocess
import sys
from pathlib import Path

import pytest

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
