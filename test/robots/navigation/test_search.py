"""The search by tiles against one Dijkstra over the whole lattice."""

import networkx as nx
import numpy as np
import pytest

from atf_ros.robots.navigation.search import CLOSED, SPACING, Search, lattice


@pytest.mark.parametrize("seed", range(3))
def test_a_route_is_unbroken_keeps_to_open_places_and_is_nearly_the_shortest(seed):
    random = np.random.RandomState(seed)
    blocks = random.uniform(size=(10, 10)) < 0.3
    blocks[0, 0] = blocks[-1, -1] = False
    is_open = np.pad(~np.kron(blocks, np.ones((10, 10), dtype=bool)), 100)
    corner = -SPACING * (150 + 150j)

    def cell(points):
        steps = (points - corner) / SPACING
        return tuple(np.rint(part).astype(int).clip(0, 299) for part in (steps.real, steps.imag))

    start, goal = corner + SPACING * (102 + 102j), corner + SPACING * (197 + 197j)
    search = Search(
        start,
        lambda key: np.where(is_open[cell(lattice(key))], 1.0, CLOSED),
        lambda points: np.maximum(np.abs(points - goal) - 0.01, 0.0),
    )
    while not search.is_done:
        search.step()
    route, graph = search.route(), nx.Graph()
    for x, y in np.argwhere(is_open).tolist():
        for dx, dy in ((1, 0), (0, 1), (1, 1), (1, -1)):
            if is_open[x + dx, y + dy]:
                graph.add_edge((x, y), (x + dx, y + dy), weight=SPACING * np.hypot(dx, dy))
    lengths = nx.single_source_dijkstra_path_length(graph, (102, 102))
    nearest = min(lengths, key=lambda node: np.hypot(node[0] - 197, node[1] - 197))
    steps = np.abs(np.diff(route))
    assert route[0] == pytest.approx(start) and steps.max() < 1.5 * SPACING
    assert is_open[cell(route)].all()
    assert abs(route[-1] - goal) <= abs(corner + SPACING * complex(*nearest) - goal) + 0.01
    assert steps.sum() <= 1.2 * lengths[nearest]
