"""The stepped engine under faults, judged by the optimum of the robots then active."""

import numpy as np
import pytest

from support.cases import EXPECTED, six_robots
from support.oracle import distance, optimum
from support.stepping import ONE_WAY_RING, engine_for, run_to_verdict, state_at


def outage(robot, begin, end):
    return [{"at": begin, "stop": robot}, {"at": end, "start": robot}]


def with_rates(*rates):
    robots = six_robots()["robots"]
    return [{**robot, "rate": rate} for robot, rate in zip(robots, rates, strict=True)]


def one_way_team(**changes):
    return six_robots(**{"graph": ONE_WAY_RING, "law": {}, "duration": 1000, **changes})


def assert_exact(document, places=EXPECTED["optimum"]):
    summary, _ = run_to_verdict(document)
    assert summary["status"] == "converged"
    assert distance(summary, places) < 1e-5
    return summary


FAULTS = {
    "half lost": {"network": {"loss": 0.5}},
    "bursts": {"network": {"loss": 0.3, "burst": 0.5}},
    "reordering": {"network": {"jitter": 0.5}},
    "unequal rates": {"robots": with_rates(20, 10, 13, 30, 17, 8)},
    "late start": {"events": [{"at": 12, "start": "r4"}]},
    "quick restart": {"events": outage("r4", 10, 10.2)},
    "restart within a tick": {"events": outage("r4", 10.01, 10.02)},
    "two quick restarts": {
        "events": outage("r4", 10, 10.1) + outage("r4", 10.2, 10.3),
        "network": {"jitter": 0.3},
    },
}
# r1, r3, r4 and r5 on one side, and r2 and r6 on the other.
BRIDGES = [["r2", "r4"], ["r3", "r6"]]


@pytest.mark.parametrize("fault", FAULTS.values(), ids=FAULTS)
@pytest.mark.parametrize("team", [six_robots, one_way_team], ids=["flow", "ratio"])
def test_the_team_reaches_the_optimum(team, fault):
    assert_exact(team(**fault))


def test_every_message_half_a_second_late():
    assert_exact(six_robots(network={"delay": 0.5}))


def test_a_one_way_ring_under_loss_and_delay():
    summary = assert_exact(one_way_team(network={"loss": 0.3, "delay": 0.05, "jitter": 0.2}))
    assert summary["law"]["tracker"] == "ratio"


def test_plain_settles_at_the_wrong_place_under_loss():
    summary, samples = run_to_verdict(
        six_robots(**FAULTS["half lost"], duration=60), "law.tracker=plain"
    )
    assert samples[-1].state.x == pytest.approx(samples[-2].state.x, abs=1e-6)
    assert distance(summary, EXPECTED["optimum"]) > 0.1
    assert summary["status"] == "unsettled" and "plain" in summary["notes"][0]


def test_a_link_that_is_dead_one_way_is_dropped_at_both_ends():
    document = six_robots(events=[{"at": 1, "cut": ["r3", "r4"], "one_way": True}])
    assert_exact(document)
    assert np.count_nonzero(~state_at(engine_for(document), 7.0).link_up) == 2


@pytest.mark.parametrize("at", [0, 3], ids=["missing", "leaving"])
def test_the_others_reach_their_own_optimum_without_a_robot(at):
    document = six_robots(events=[{"at": at, "stop": "r1"}], network={"loss": 0.2})
    summary = assert_exact(document, EXPECTED["optimum_without_r1"])
    assert not summary["robots"]["r1"]["active"]


def test_each_part_of_a_split_team_optimises_for_itself_and_they_merge_again():
    cuts = [{"at": 2, "cut": ends} for ends in BRIDGES]
    split, _ = run_to_verdict(six_robots(events=cuts, duration=45))
    for part in ({"r1", "r3", "r4", "r5"}, {"r2", "r6"}):
        assert distance(split, optimum(six_robots(), part)) < 1e-5
    assert split["status"] == "unsettled" and "2 parts" in split["notes"][0]
    merged = assert_exact(six_robots(events=[*cuts, {"at": 20, "restore": BRIDGES[0]}]))
    assert merged["parts"] == 1


def test_an_isolated_robot_holds_still_and_rejoins():
    events = [{"at": 0.5, "cut": ["r1", "r4"]}, {"at": 45, "restore": ["r1", "r4"]}]
    engine = engine_for(six_robots(events=events))
    lost, later = state_at(engine, 6.0), state_at(engine, 44.0)
    assert engine.agents.tracker.stalled.tolist() == [True] + [False] * 5
    assert (later.x[0] == lost.x[0]).all()
    others = np.array(list(EXPECTED["optimum_without_r1"].values()))
    assert later.x[1:] == pytest.approx(others, abs=1e-5)
    assert_exact(six_robots(events=events))


@pytest.mark.parametrize(
    "events",
    [outage("r3", 1, 20), [{"at": 1, "cut": ["r3", "r4"]}, {"at": 20, "restore": ["r3", "r4"]}]],
    ids=["robot", "link"],
)
def test_a_one_way_team_holds_while_it_is_broken_and_then_recovers(events):
    document = one_way_team(events=events, network={"delay": 0.1})
    engine = engine_for(document)
    tracker, held = engine.agents.tracker, state_at(engine, 8.0)
    assert {tracker.missing_peer(robot) for robot in np.flatnonzero(held.active)} == {2}
    assert (state_at(engine, 19.9).x == held.x).all()
    engine.advance_to(21.5)
    assert tracker.stalled is None
    assert_exact(document)


def test_an_alarm_that_echoes_round_a_slow_loop_dies_out():
    events = [{"at": 1, "cut": ["r1", "r4"]}, {"at": 12, "restore": ["r1", "r4"]}]
    engine = engine_for(six_robots(events=events, network={"delay": 0.5}, law={"tracker": "ratio"}))
    engine.advance_to(11.0)
    assert engine.agents.tracker.stalled.all()
    engine.advance_to(16.5)
    assert engine.agents.tracker.stalled is None


def test_an_alarm_reaches_the_far_end_of_a_long_ring():
    document = one_way_team(robots={"count": 150, "area": 100}, events=[{"at": 0, "stop": "r1"}])
    engine = engine_for(document, "law={alpha1: 0.1, alpha2: 0.5}")
    engine.advance_to(13.0)
    assert engine.agents.tracker.stalled[1:].all()


@pytest.mark.parametrize("event", [{"stop": "r1"}, {"cut": ["r3", "r4"]}], ids=["robot", "link"])
def test_a_one_way_team_says_why_it_holds(event):
    document = six_robots(events=[{"at": 1, **event}], duration=10)
    summary, _ = run_to_verdict(document, "law.tracker=ratio")
    assert summary["status"] == "unsettled" and "one-way" in summary["notes"][0]
