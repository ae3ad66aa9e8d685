"""Once robots and links stop failing, the team reaches the optimum. The network stays bad."""

import os

import pytest

from support.histories import random_history
from support.oracle import distance, optimum
from support.stepping import run_to_verdict

SEEDS = range(int(os.environ.get("ATF_HISTORIES", "3")))
#: Slow enough for every team that can be drawn, and chosen without looking at any.
FIXED_GAINS = ("law.alpha1=0.15", "law.alpha2=1.5")


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("gains", [(), FIXED_GAINS], ids=["auto", "fixed"])
@pytest.mark.parametrize("one_way", [False, True], ids=["flow", "ratio"])
def test_any_history_ends_at_the_optimum(one_way, gains, seed):
    document = random_history(seed, one_way)
    summary, _ = run_to_verdict(document, *gains)
    assert summary["status"] == "converged"
    assert distance(summary, optimum(document)) < 1e-5


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("one_way", "keys"),
    [
        (False, ["law.momentum=0.8"]),
        (False, ["law.trigger=true", "law.momentum=0.6"]),
        (False, ["law.trigger=true", "graph={type: range, radius: 120}"]),
        (True, ["law.trigger=true"]),
    ],
    ids=["momentum", "trigger", "range", "ratio-trigger"],
)
@pytest.mark.slow
def test_so_does_it_with_momentum_a_trigger_or_links_by_range(one_way, keys, seed):
    document = random_history(seed, one_way)
    summary, _ = run_to_verdict(document, *keys)
    assert summary["status"] == "converged"
    assert distance(summary, optimum(document)) < 1e-5
