"""When a robot stops, and when it drives on, on a made-up clock."""

import itertools
import math
import re
from pathlib import Path

import numpy as np
import pytest

from atf_ros.robots.lidar.scan import Mount, Scan
from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.robot import Connections
from atf_ros.robots.supervisor import TRANSITIONS, Cause, Event, Mode, Standstill
from atf_ros.robots.team_link import FaultNotice
from support.bench import TICK, Bench, driving, team

ALONE, TRIO = [(0, 0, 0)], [(0, 0, 0), (0.2, 0.5, 0), (0, 9, 0)]
MOCAP = {"pose": {"source": "mocap"}}
MANUAL = (Path(__file__).parents[2] / "docs/turtlebot.md").read_text(encoding="utf-8")


def lose_the_reference(bench):
    bench.inputs.pop("reference", None)


def hear_nobody(bench):
    bench.inputs.pop("teammates", None)


def restart_the_base(bench):
    bench._mark = Pose(bench.place.real, bench.place.imag, bench.heading)


def be_carried(bench):
    bench.place += 1j


def have_everything_back(bench):
    bench.inputs |= {"reference": bench.give_reference, "teammates": bench.give_teammates}


def become_uncertain(bench):
    have_everything_back(bench)
    hear_nobody(bench)


#: How each event comes about, and how a running robot gets into each mode.
HAPPENINGS = {
    Event.GO: Bench.go,
    Event.STOP: Bench.stop,
    Event.POSE_DOUBTED: be_carried,
    Event.BASE_RESTARTED: restart_the_base,
    Event.INPUT_MISSING: lose_the_reference,
    Event.TEAMMATE_UNCERTAIN: become_uncertain,
    Event.ALL_CLEAR: have_everything_back,
}
WAYS_IN = {
    "halted": Bench.stop,
    "waiting": lose_the_reference,
    "holding": hear_nobody,
    "running": have_everything_back,
    "fault": be_carried,
}
#: The mode a second after each of the events, in the order of `HAPPENINGS`.
EXPECTED = {
    "halted": ["running", "halted", "halted", "fault", "halted", "halted", "halted"],
    "waiting": ["waiting", "halted", "fault", "fault", "waiting", "holding", "running"],
    "holding": ["holding", "halted", "fault", "fault", "waiting", "holding", "running"],
    "running": ["running", "halted", "fault", "fault", "waiting", "holding", "running"],
    "fault": ["running", "fault", "fault", "fault", "fault", "fault", "fault"],
}


@pytest.mark.parametrize(("mode", "event"), list(itertools.product(Mode, Event)))
def test_every_event_in_every_mode(mode, event):
    bench = driving([(0, 0, 0), (0, 9, 0)])
    WAYS_IN[mode.value](bench)
    assert bench.run(1.0).mode == mode.value
    HAPPENINGS[event](bench)
    expected = EXPECTED[mode.value][list(HAPPENINGS).index(event)]
    assert bench.run(1.0).mode == expected and bench.moving == (expected == "running")


def test_the_manual_has_the_table_of_transitions():
    rows = re.findall(r"^\| `(\w+)` \|" + r" ?`?(\w*)`? ?\|" * len(Event) + "$", MANUAL, re.M)
    printed = {
        Mode(mode): {event: Mode(to) for event, to in zip(Event, cells, strict=True) if to}
        for mode, *cells in rows
    }
    moves = {m: {e: to for e, to in row.items() if to is not m} for m, row in TRANSITIONS.items()}
    assert printed == moves


@pytest.mark.parametrize("cause", [cause for cause in Cause if cause is not Cause.ABSENT])
def test_the_manual_gives_each_cause_its_state(cause):
    state, words = cause.value
    rows = re.findall(rf"^\| `{state}` \| `([^`]+)` \|", MANUAL, re.M)
    assert any(quoted in words for quoted in rows)


@pytest.mark.parametrize("source", [{}, MOCAP])
@pytest.mark.parametrize(("name", "words"), [("pose", "no pose"), ("reference", "no reference")])
def test_a_missing_input_stops_it_until_it_is_back(name, words, source):
    bench = driving(ALONE, **source)
    give = bench.inputs.pop(name)
    assert 0.3 < bench.time_to_stop() <= 0.4 and words in bench.reason
    bench.inputs[name] = give
    assert bench.time_until(lambda: bench.moving) == TICK


def test_a_reference_that_is_not_finite_stops_it_at_once():
    bench = driving(ALONE)
    bench.goal = complex(math.nan)
    assert bench.time_to_stop() == TICK and "not finite" in bench.reason


@pytest.mark.parametrize("rate", [0.5, 2, 5, 20])
def test_a_slow_agent_never_interrupts_the_drive_and_its_end_still_stops_it(rate):
    bench, ticks = Bench(team(ALONE, keys={"rate": rate})), itertools.count()
    bench.inputs["reference"] = lambda: next(ticks) % round(20 / rate) or bench.give_reference()
    bench.go()
    assert bench.run(TICK).time_to_stop(12.0) == math.inf
    lose_the_reference(bench)
    assert bench.time_to_stop() <= max(0.35, 2.5 / rate) + TICK
    assert driving(ALONE, keys={"rate": rate}).robot.settings.pose_timeout == 0.35


def give_scan(bench, stamp=None):
    """Of an empty hall, five times a second."""
    scan = Scan(
        np.full(360, np.inf), 0.0, math.tau / 360, 0.1, 12.0, Mount(0, 0, 0), stamp or bench.now
    )
    if round(bench.now / TICK) % 4 == 0:
        bench.robot.on_scan(scan, bench.now, bench.now)


@pytest.mark.parametrize("repeats_its_stamp", [False, True])
def test_a_lidar_that_falls_silent_stops_it_until_it_is_back(repeats_its_stamp):
    bench = driving(ALONE)
    bench.inputs["scan"] = lambda: give_scan(bench)
    assert bench.run(1.0).moving
    last = bench.now
    bench.inputs["scan"] = lambda: repeats_its_stamp and give_scan(bench, last)
    assert 0.65 < bench.time_to_stop() <= 0.75 and "the lidar has fallen silent" in bench.reason
    bench.inputs["scan"] = lambda: give_scan(bench)
    assert bench.time_until(lambda: bench.moving) <= 0.2


def test_a_lidar_that_is_named_must_be_heard_first():
    bench = Bench(team(ALONE, scan="front/scan"))
    bench.go()
    assert not bench.run(2.0).moving and "is the lidar turning" in bench.reason


@pytest.mark.parametrize(
    ("key", "cause"),
    [("clock", Cause.NO_CLOCK), ("base", Cause.NO_BASE), ("watchdog", Cause.NO_WATCHDOG)],
)
def test_a_missing_connection_stops_it_until_it_is_back(key, cause):
    bench = driving(ALONE)
    bench.robot.connections = Connections(**{key: Standstill(cause, "x")})
    assert bench.time_to_stop() == TICK and bench.robot.supervisor.standstill.cause is cause
    bench.robot.connections = Connections()
    assert bench.run(TICK).moving


@pytest.mark.parametrize(("stall", "mode"), [(0.25, "running"), (0.8, "waiting"), (1.2, "fault")])
def test_after_a_stall_it_skips_what_it_missed_and_after_a_long_one_waits_for_go(stall, mode):
    bench = driving(ALONE)
    bench.inputs = {"wake": lambda: bench.batch.on_wake(bench.now, bench.now), **bench.inputs}
    bench.run(0.5).move(min(stall, 0.35))
    bench.now += max(stall - 0.35, 0.0)  # The watchdog has stopped the base.
    bench.speeds = (0.0, 0.0) if stall > 0.35 else bench.speeds
    assert bench.run(TICK).mode == mode
    assert bench.go() == (mode == "running"), "an atf go may have queued up in the stall"
    assert bench.run(0.5).moving == (mode != "fault")
    assert bench.go() and bench.run(1.0).moving


def test_an_order_is_obeyed_once_however_often_it_is_sent():
    bench = driving(ALONE)
    bench.stop()
    assert bench.batch.on_order(0, True, "1") and not bench.run(0.5).moving


@pytest.mark.parametrize(
    ("pose", "tilt", "words"),
    [(Pose(1.5, 0, 0), 0, "jumped by 1."), (None, 0, "not finite"), (Pose(0.2, 0, 0), 1, "level")],
)
def test_a_bad_captured_pose_stops_it_at_once_until_the_next_go(pose, tilt, words):
    bench = driving(ALONE, **MOCAP)
    bench.robot.on_capture(pose, tilt, bench.now + 0.04, bench.now + 0.04)
    assert bench.step(bench.now + 0.04) and not bench.moving and words in bench.fault
    assert not bench.run(2.0).moving and bench.sent.count(FaultNotice(0)) >= 8
    bench.go()
    assert bench.run(1.0).moving


def test_a_start_outside_the_arena_is_reported_while_halted_and_latched_by_go():
    bench = Bench(team(ALONE, keys={"arena": {"x": [-2, 2], "y": [-2, 2]}}, **MOCAP))
    bench.place = 3j
    assert bench.run(0.5).mode == "halted" and "outside the arena" in bench.reason
    bench.go()
    assert bench.run(TICK).mode == "fault"
    bench.place = 0.01j
    assert not bench.run(1.0).moving
    bench.go()
    assert bench.run(1.0).moving


def test_a_robot_on_an_earlier_teammates_mark_gives_it_a_head_start():
    bench = Bench(team([(0, 1, 0), (0, -1, 0)], **MOCAP), index=1)
    bench.place, bench.heard[0] = 1j, -1j
    bench.go()
    assert "lets r0 set off first" in bench.run(TICK).reason
    assert bench.time_until(lambda: bench.moving) == pytest.approx(3.0, abs=0.06)


@pytest.mark.parametrize("lost_after", [0.1, 0.5, 5, 60])
def test_a_silent_teammate_nearby_stops_it_for_five_seconds_whatever_the_law_says(lost_after):
    law = {"alpha1": 0.3, "alpha2": 0.5, "lost_after": lost_after}
    bench = driving(TRIO, keys={"law": law})
    del bench.heard[1]
    assert 0.45 < bench.time_to_stop() <= 0.55 and "/r1/atf/pose" in bench.reason
    assert bench.time_until(lambda: bench.moving) == pytest.approx(4.5, abs=0.11)


def test_a_far_teammates_silence_stops_nobody_but_the_silence_of_all_does():
    bench = driving(TRIO)
    del bench.heard[2]
    assert bench.time_to_stop(8.0) == math.inf
    bench = driving([(0, 0, 0), (0, 9, 0)])
    hear_nobody(bench)
    assert bench.time_to_stop() <= 0.55 and not bench.run(20.0).moving


def test_a_nearby_teammate_that_was_never_heard_is_waited_for_as_a_silent_one():
    bench = Bench(team(TRIO))
    del bench.heard[1]
    bench.go()
    assert bench.run(TICK).time_to_stop() <= 0.6
    assert bench.time_until(lambda: bench.moving) == pytest.approx(4.5, abs=0.11)


@pytest.mark.parametrize(("teammate", "stops"), [(1, True), (2, False)])
def test_a_teammates_fault_stops_those_near_it_until_it_is_heard_again(teammate, stops):
    bench = driving(TRIO)
    place = bench.heard.pop(teammate)
    bench.batch.on_message(0, FaultNotice(teammate), bench.now)
    assert (bench.time_to_stop(1.0) == TICK) == stops
    assert ("r1 has a fault" in bench.run(10.0).reason) == stops
    bench.heard[teammate] = place
    assert bench.run(TICK).moving


def test_a_robot_at_rest_puts_up_with_a_longer_silence_but_does_not_set_off_on_it():
    bench = Bench(team(TRIO))
    bench.goal = 0j
    bench.go()
    del bench.run(1.0).heard[1]
    assert bench.run(1.0).mode == "running"
    bench.goal = 5 + 0j
    assert bench.run(TICK).mode == "holding" and not bench.moving
