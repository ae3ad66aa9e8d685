"""A live team on a bad network, and on a bad machine."""

import json
import math
import signal
import time
from pathlib import Path

import numpy as np
import pandas
import pytest

from support import campaigns
from support.live import ATF, until, write_scenario
from support.oracle import distance, optimum
from support.swarms import Odometer, processes_of, progress, quick_team


@pytest.mark.slow
def test_the_team_resettles_when_a_robot_is_killed_and_when_it_returns(start, probe):
    team = quick_team()
    listed = processes_of(team)
    running = {label: start(*process.command()) for label, process in listed.items()}
    odometer = Odometer(probe, team)
    odometer.settles_at(optimum(team))

    running["robot c"].kill()
    odometer.settles_at(optimum(team, ["a", "b", "no"]))
    until(lambda: progress(running["monitor"])["robots"][2][2] == "missing")
    # The survivors are at their own optimum, but the swarm that was asked for is not.
    assert progress(running["monitor"])["team"]["state"] == "running"

    running["monitor"].kill()
    start(*listed["robot c"].command())
    odometer.settles_at(optimum(team))


@pytest.mark.slow
def test_loss_delay_and_events_are_played_and_the_end_is_exact(start):
    events = [
        {"at": 1.0, "start": "c"},
        {"at": 1.5, "cut": ["a", "b"]},
        {"at": 1.5, "cut": ["c", "no"]},
        {"at": 3.5, "restore": ["a", "b"]},
        {"at": 4.0, "stop": "no"},
    ]
    team = quick_team(network={"loss": 0.3, "delay": 0.02, "jitter": 0.08}, events=events)
    up = start(*ATF, "up", write_scenario(team), "--processes", "1", "--json", "--out", "run")
    summary = up.summary()
    assert summary["status"] == "converged"
    assert not summary["robots"]["no"]["active"]
    assert distance(summary, optimum(team, ["a", "b", "c"])) < 1e-3
    assert "split into 2 parts" in up.err
    trace = pandas.read_csv("run/trace.csv")
    assert (trace[trace.time < 0.9]["c/x"] == 4).all()
    assert 0.55 < trace[trace.time > 6].delivery.mean() < 0.85


@pytest.mark.slow
def test_a_one_way_team_holds_without_a_robot_says_why_and_recovers(start):
    team = quick_team(events=[{"at": 0.5, "stop": "b"}, {"at": 4.2, "start": "b"}])
    team["graph"]["directed"] = True
    team["law"].update(alpha1=0.6, alpha2=0.15)
    up = start(*ATF, "up", write_scenario(team), "--processes", "1", "--json", "--out", "run")
    summary = up.summary()
    assert (summary["status"], summary["law"]["tracker"]) == ("converged", "ratio")
    assert distance(summary, optimum(team)) < 1e-3
    assert "a.atf_agent: holding: b is not heard" in up.err
    held = pandas.read_csv("run/trace.csv").query("3.2 < time < 4.1")
    assert np.ptp(held["a/x"].to_numpy()) < 1e-3 < held.e_opt.min()


@pytest.mark.slow
def test_bad_messages_are_dropped_and_named_and_a_live_target_is_followed(start, probe):
    from geometry_msgs.msg import Point, PointStamped
    from std_msgs.msg import Float64MultiArray

    team = quick_team()
    running = [start(*process.command()) for process in processes_of(team, 1).values()]
    odometer = Odometer(probe, team)
    heard = probe.collect(Float64MultiArray, "/b/atf/estimates")
    impostor = probe.node.create_publisher(Float64MultiArray, "/b/atf/estimates", 10)
    odometer.settles_at(optimum(team))

    optimum_before = optimum(team)
    until(lambda: heard)
    # Each would be news, and would throw the team far off if it were believed.
    loud = [1e6] * (len(heard[-1].data) - 4) + [1e9, *heard[-1].data[-3:]]
    for complaint, numbers in {
        "its length is": loud[1:],
        "a number is not finite": [math.nan, *loud[1:]],
        "its version is 2": [*loud[:-1], 2.0],
        "it runs a different team definition": [*loud[:-2], loud[-2] + 1, loud[-1]],
    }.items():

        def named(numbers=numbers, complaint=complaint):
            impostor.publish(Float64MultiArray(data=numbers))
            assert odometer.distance(optimum_before) < 1e-3
            return f"so far): {complaint}" in running[2].err

        until(named)
    assert 4 <= running[2].err.count("dropped a message from b") <= 8
    odometer.settles_at(optimum(team))

    team["robots"][0]["intruder"] = [-3.0, 4.0]
    targets = probe.node.create_publisher(PointStamped, "/a/atf/target", 10)
    probe.node.create_timer(0.2, lambda: targets.publish(PointStamped(point=Point(x=-3.0, y=4.0))))
    odometer.settles_at(optimum(team))


@pytest.mark.slow
def test_starved_robots_slow_down_without_diverging_and_the_monitor_says_so(start):
    team = quick_team(plant={"model": "unicycle", "gain": 5}, tolerance=1e-3)
    monitor, _, robots = (start(*p.command()) for p in processes_of(team, 1, False).values())
    until(lambda: progress(monitor)["team"].get("values"))
    deadline = time.monotonic() + 30
    while "overloaded" not in monitor.err:
        assert monitor.poll() is None and time.monotonic() < deadline, monitor.err
        # The sleeps are the fault itself: the robots get a fifth of the time.
        robots.send_signal(signal.SIGSTOP)
        time.sleep(0.24)
        robots.send_signal(signal.SIGCONT)
        time.sleep(0.06)
    assert monitor.wait(90) == 0
    summary = json.loads(Path("run/summary.json").read_text())
    assert summary["status"] == "converged"
    assert summary["ticks_on_time"] < 0.97
    assert distance(summary, optimum(team)) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("third", [[], [[0, 4]]], ids=["alone", "with a relay"])
def test_a_cut_also_cuts_the_teammates_positions(start, third):
    starts = [[-1, 0, 0], [1, 0, math.pi], *([*place, 0] for place in third)]
    keys = {"graph": {"type": "range", "radius": 30}, "problem": {"gamma2": 0}, "lag": 0}
    keys |= {"events": [{"at": 1, "cut": ["r0", "r1"]}], "duration": 40 if third else 8}
    team = campaigns.team("burger", starts, [[1, 0], [-1, 0], *third], **keys)
    summary = start(*ATF, "up", write_scenario(team), "--processes", "2", "--json").summary()
    assert summary["min_clearance"] > 0.02
    if third:
        assert summary["status"] == "converged"
    else:
        assert summary["robots"]["r0"]["position"][0] < -0.5
        assert "r0 holds still: no news on /r1/atf/pose" in " ".join(summary["notes"])
