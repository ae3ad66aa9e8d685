import tracemalloc

import pytest

from support.stepping import run_to_verdict

SIZE = 10_000


@pytest.mark.parametrize(
    ("overrides", "continuous"),
    [
        (["graph={type: erdos_renyi, p: 0.0013}", "law={}"], False),
        (["graph={type: ring}", "network={loss: 0.1}", "events=[{at: 0, stop: r1}]"], False),
        (["graph={type: ring, directed: true}", "plant={model: burger}"], False),
        (["graph={type: ring}", "duration=0.002"], True),
    ],
    ids=["auto gains", "faults", "one-way with the safety filter", "continuous"],
)
@pytest.mark.slow
def test_no_array_has_an_entry_for_every_pair_of_robots(overrides, continuous):
    team = [f"robots={{count: {SIZE}, area: 1000}}", "duration=0.1", *overrides]
    tracemalloc.start()
    try:
        summary, _ = run_to_verdict("surveillance", *team, continuous=continuous)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(summary["robots"]) == SIZE
    assert peak < SIZE**2, "one byte a pair would take this much"
