import numpy as np
import pytest

from atf_ros.core.arrays import EVERY
from atf_ros.core.graph import Graph
from atf_ros.core.links import Links, Messages

A, B, C = 71.0, 13.0, 40.0  # run ids, which have no order


@pytest.fixture
def links():
    """The two incoming links of the middle robot of three, at 20 Hz."""
    return Links(Graph.two_way(3, [0, 1], [1, 2], 1.0), np.array([1]), np.full(3, 0.05), 5.0)


def offer(links, now, *messages):
    """Offer (link, run_id, number) messages. Return those admitted, and the restarted links."""
    rows = np.array(messages)
    messages = Messages(rows[:, 0].astype(int), rows, (), rows[:, 1], rows[:, 2])
    admitted, restarted = links.admit(messages, now)
    return list(map(tuple, admitted.estimates.tolist())), [] if restarted is None else list(
        restarted
    )


def test_only_the_newest_message_of_each_link_is_kept(links):
    batch = [(1, A, 4), (0, B, 2), (1, A, 6), (1, A, 5), (1, A, 6)]
    assert offer(links, 0.0, *batch) == ([(0, B, 2), (1, A, 6)], [])


@pytest.mark.parametrize("number", [5, 4], ids=["duplicate", "overtaken"])
def test_an_old_message_is_refused_and_does_not_keep_a_link_alive(links, number):
    offer(links, 0.0, (0, A, 5))
    assert offer(links, 4.0, (0, A, number)) == ([], [])
    assert not links.heard(5.5)[0]


def test_one_message_on_every_link_is_sifted_too(links):
    offer(links, 0.0, (0, A, 5), (1, B, 5))
    admitted, _ = links.admit(
        Messages(EVERY, np.eye(2), (), np.array([A, B]), np.array([5, 6])), 0.1
    )
    assert admitted.links.tolist() == [1]
    assert links.heard_at.tolist() == [0.0, 0.1]


def test_a_restarted_neighbour_is_heard_at_once(links):
    offer(links, 0.0, (0, A, 900))
    assert offer(links, 0.05, (0, A, 901), (0, B, 1)) == ([(0, B, 1)], [0])


def test_late_messages_from_two_former_run_ids_are_refused(links):
    for tick, run_id in enumerate((A, B, C)):
        offer(links, 0.05 * tick, (0, run_id, 1))
    assert offer(links, 0.15, (0, A, 900)) == ([], [])
    assert offer(links, 0.2, (0, B, 2), (0, C, 2), (0, A, 901)) == ([(0, C, 2)], [])


def test_a_run_that_was_never_heard_cannot_shut_out_the_present_one_for_long(links):
    offer(links, 0.0, (0, C, 1))
    offer(links, 0.05, (0, B, 7))
    assert offer(links, 0.35, (0, C, 8)) == ([(0, C, 8)], [0])


def test_a_wild_number_does_not_block_a_link_for_good(links):
    offer(links, 0.0, (0, A, 1e15))
    assert offer(links, 5.0, (0, A, 100)) == ([(0, A, 100)], [])


def test_a_link_times_out_only_after_listening_for_long_enough(links):
    assert not links.heard(1.0).any() and not links.timed_out(4.9).any()
    offer(links, 3.0, (1, A, 1))
    assert links.timed_out(5.0).tolist() == [True, False]


def test_a_slow_neighbour_is_not_lost_between_its_messages():
    links = Links(Graph.two_way(2, [0], [1], 1.0), np.array([1]), np.array([10.0, 0.05]), 5.0)
    offer(links, 0.0, (0, A, 1))
    assert links.heard(10.0).all()
