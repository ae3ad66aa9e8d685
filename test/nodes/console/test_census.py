"""Whom a plain atf go is for."""

import json

import pytest

from atf_ros.exceptions import InputError
from atf_ros.nodes.console.census import Census
from atf_ros.nodes.console.roll_call import ANNOUNCEMENT_PERIOD, RollCall
from atf_ros.nodes.messages import reports


def agent(robot, team, swarm=""):
    """A report with only the fields that the first release sends."""
    lists = "reference offset estimate up silence received dropped"
    told = {"robot": robot, "swarm": swarm, "state": "halted", "reason": "", "team": team}
    rest = {"target": None, "resting": False, "uptime": 1.0, "ticks": 1, "ticks_on_time": 1}
    return json.dumps({"kind": "AgentReport", **told, **rest, **dict.fromkeys(lists.split(), ())})


def controller(robot):
    return reports.encode(reports.ControllerReport(robot, "", "halted", "", None, 0, False, False))


def census_of(*messages):
    census = Census()
    for message in messages:
        census.take_report(message)
    return census


@pytest.mark.parametrize(
    ("messages", "words"),
    [
        ([agent("a", 1), agent("b", 1), agent("c", 2)], r"\(a, b; c\).*Name the scenario"),
        ([agent("a", 1), agent("b", 1, "simulated")], r"\(a; b\)"),
        ([agent("a", 1), agent("a", 2)], "robots of the same name"),
        ([controller("a"), controller("b")], r"\(a; b\)"),
    ],
)
def test_robots_that_may_be_of_two_teams_are_refused(messages, words):
    with pytest.raises(InputError, match=words):
        census_of(*messages).only_team()


def test_one_team_is_found_among_other_messages():
    census = census_of(agent("b", 1), "{", controller("b"), agent("a", 1), controller("hung"))
    assert census.only_team() == ["a", "b"]
    assert census_of(controller("hung")).only_team() == ["hung"]
    assert census_of().only_team() == []


def test_it_listens_until_every_process_has_announced_itself_and_told_its_team():
    census = census_of(agent("a", 1))
    assert not census.is_over(0.2, timeout=0.1) and not census.is_over(ANNOUNCEMENT_PERIOD, 0.1)
    assert census.is_over(6, timeout=8)
    late = census_of(agent("a", 1))
    assert not late.is_over(6, timeout=30) and late.is_over(8, timeout=30)
    for unsure in census_of(), census_of(agent("a", 1), controller("b")):
        assert not unsure.is_over(0, timeout=8)
        assert not unsure.is_over(6, timeout=8) and unsure.is_over(8, timeout=8)


def test_the_order_names_the_team_and_takes_in_a_teammate_that_was_not_heard():
    call = RollCall("go", None)
    call.narrow_to_team(["a"])
    assert json.loads(reports.encode(call.order))["robots"] == ["a"]
    answer = reports.Answer("a", "", "running", "", call.order.id, ["a", "late"])
    call.take_answer(reports.encode(answer))
    assert call.order.robots == ["a", "late"] and call.silent == ["late"]


def test_a_stop_goes_on_after_one_whole_team_has_answered():
    call = RollCall("stop", None, thorough=True)
    call.take_answer(reports.encode(reports.Answer("a", "", "halted", "", call.order.id, ["a"])))
    assert not call.is_over(0.1, 8) and not call.is_over(ANNOUNCEMENT_PERIOD, 8)
    assert call.is_over(6, 8) and call.order.robots is None


def test_an_order_for_named_robots_takes_in_no_others():
    call = RollCall("go", ["a"])
    call.take_answer(reports.encode(reports.Answer("a", "", "running", "", call.order.id, ["b"])))
    assert call.order.robots == ["a"]
