import networkx
import numpy as np
import pytest

from atf_ros.core.graph import Graph


def test_degrees_count_every_link_in_and_out():
    graph = Graph(3, [0, 1, 2, 0], [1, 2, 0, 2], [1.0, 2.0, 4.0, 8.0])
    assert graph.in_degree.tolist() == [4.0, 1.0, 10.0]
    assert graph.out_degree.tolist() == [9.0, 2.0, 4.0]


def test_a_one_way_ring_is_balanced_though_no_link_has_an_opposite():
    ring = Graph(4, [0, 1, 2, 3], [1, 2, 3, 0], 0.7)
    assert not len(ring.unbalanced()) and ring.is_strongly_connected()
    assert not ring.is_symmetric and (ring.reverse == -1).all()


def test_a_chord_unbalances_its_two_ends():
    assert Graph(4, [0, 1, 2, 3, 0], [1, 2, 3, 0, 2], 1.0).unbalanced().tolist() == [0, 2]


def test_balance_allows_for_rounding():
    assert not len(Graph(3, [0, 0, 1, 2], [1, 2, 2, 0], [0.1, 0.2, 0.1, 0.3]).unbalanced())


def test_symmetry_needs_equal_weights():
    assert Graph.two_way(3, [0, 1], [1, 2], [0.5, 2.0]).is_symmetric
    assert not Graph(2, [0, 1], [1, 0], [1.0, 2.0]).is_symmetric


def test_a_robot_alone_is_a_sound_graph():
    graph = Graph(1, [], [], 1.0)
    assert graph.is_strongly_connected() and graph.is_symmetric and not len(graph.unbalanced())


@pytest.mark.parametrize("seed", range(12))
def test_links_and_parts_agree_with_networkx(seed):
    theirs = networkx.gnp_random_graph(9, 0.12 + 0.03 * seed, seed, directed=True)
    graph = Graph(9, *np.array(theirs.edges).T, 1.0)
    labels = graph.parts()
    parts = {frozenset(np.flatnonzero(labels == label).tolist()) for label in labels}
    assert parts == set(map(frozenset, networkx.strongly_connected_components(theirs)))
    assert graph.is_strongly_connected() == (len(parts) == 1)
    for robot in range(9):
        assert graph.source[graph.links_into(robot)].tolist() == sorted(theirs.pred[robot])
        found = graph.find(np.arange(9), np.full(9, robot))
        assert np.flatnonzero(found >= 0).tolist() == sorted(theirs.pred[robot])


def test_parts_use_only_the_usable_links():
    path = Graph.two_way(3, [0, 1], [1, 2], 1.0)
    labels = path.parts(np.arange(4) != path.find(2, 1))
    assert labels[0] == labels[1] != labels[2]
