"""Graphs, robots and crevasses drawn from the seed."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from atf_ros.core.arrays import Array, Indices
from atf_ros.core.graph import Graph
from atf_ros.exceptions import InputError
from atf_ros.scenario.randomness import stream

_DRAWS = 200


def generate_graph(keys: Mapping[str, Any], size: int, seed: int) -> Graph:
    """Build the graph that `type` names. Random ones are drawn again until connected."""
    kind = keys["type"]
    if kind == "ring" and keys["directed"] and size > 1:
        return Graph(size, np.arange(size), np.roll(np.arange(size), -1), 1.0)
    random = stream(seed, "graph")
    for _ in range(_DRAWS):
        graph = Graph.two_way(size, *_pairs(keys, size, random), 1.0)
        if graph.is_strongly_connected():
            return graph
    raise InputError(
        f"graph: no connected {kind} graph came up in {_DRAWS} draws; raise p or degree"
    )


def _pairs(
    keys: Mapping[str, Any], size: int, random: np.random.RandomState
) -> tuple[Indices, Indices]:
    kind, everyone = keys["type"], np.arange(size)
    if kind == "path" or size < 3:
        return everyone[:-1], everyone[1:]
    if kind == "ring":
        return everyone, np.roll(everyone, -1)
    if kind == "random_regular":
        import networkx

        drawn = networkx.random_regular_graph(keys["degree"], size, int(random.randint(2**31)))
        first, second = np.array(drawn.edges).T
        return first, second
    pair_count = size * (size - 1) // 2
    if kind == "complete":
        return _pair_numbered(np.arange(pair_count))
    # The gaps between chosen pairs are geometric, so the work grows with links and not pairs.
    expected = keys["p"] * pair_count
    chosen = np.cumsum(random.geometric(keys["p"], int(expected + 8 * expected**0.5 + 16))) - 1
    return _pair_numbered(chosen[chosen < pair_count])


def _pair_numbered(numbers: Indices) -> tuple[Indices, Indices]:
    """Invert number = second (second - 1)/2 + first, with first < second."""
    second = ((1 + np.sqrt(1 + 8 * numbers)) // 2).astype(np.int64)
    return numbers - second * (second - 1) // 2, second


def generate_robots(keys: Mapping[str, Any], seed: int) -> dict[str, Array]:
    """Draw each robot's start, heading, reference, intruder and β, as the paper does."""
    count, area, random = keys["count"], keys["area"], stream(seed, "robots")
    drawn = {
        name: random.uniform(0.0, area, (count, 2)) for name in ("start", "reference", "intruder")
    }
    drawn["heading"] = random.uniform(-math.pi, math.pi, count)
    drawn["beta"] = np.full(count, float(keys["beta"])) if "beta" in keys else random.rand(count)
    return drawn


def generate_crevasses(keys: Mapping[str, Any], seed: int) -> list[dict[str, Any]]:
    """Draw pits as the paper does."""
    random = stream(seed, "crevasses")
    return [
        {
            "depth": random.uniform(0.0, 5.0),
            "spread": random.uniform(5.0, 10.0),
            "center": random.uniform(0.0, keys["area"], 2).tolist(),
        }
        for _ in range(keys["count"])
    ]
