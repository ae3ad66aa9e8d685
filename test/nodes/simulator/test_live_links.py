"""The trigger, momentum and links by range, on real DDS."""

import json

import pytest

from atf_ros.nodes.hosting.distro import ros_distro
from atf_ros.nodes.monitor.team_view import TeamView
from atf_ros.scenario.loading import load_scenario
from atf_ros.version import __version__
from support.live import ATF, until, write_scenario
from support.oracle import distance, optimum
from support.swarms import Odometer, processes_of, quick_team


@pytest.mark.slow
def test_a_triggered_team_by_range_merges_and_splits_and_names_its_builds(start, probe):
    from geometry_msgs.msg import Point, PointStamped
    from std_msgs.msg import String

    team = quick_team(graph={"type": "range", "radius": 6}, tolerance=1e-4)
    team["law"].update(alpha2=0.1, trigger=True)
    team["robots"][2]["start"] = [30, 4, 0]
    reports = probe.collect(String, "/atf/status", 1000)
    for process in processes_of(team, 2).values():
        start(*process.command())
    odometer = Odometer(probe, team)
    odometer.settles_at(optimum(team))

    team["robots"][2]["intruder"] = [40.0, 0.0]
    targets = probe.node.create_publisher(PointStamped, "/c/atf/target", 10)
    probe.node.create_timer(0.2, lambda: targets.publish(PointStamped(point=Point(x=40.0))))
    odometer.settles_at(optimum(team, ["a", "b", "no"]) | optimum(team, ["c"]))
    until(lambda: probe.node.count_subscribers("/c/atf/estimates") == 0)

    swarm = json.loads(reports[0].data)["swarm"]
    views = [TeamView(load_scenario(each), swarm) for each in ("run/scenario.yaml", quick_team())]
    for view in views:
        for report in list(reports):
            view.take_report(report.data, 0.0)
        assert view.builds == dict.fromkeys(range(4), (__version__, ros_distro()))
    state = views[0].state(0.0, 0.0)
    assert set(state.graph.source[state.link_up]) == {0, 1, 3} and len(views[1].mismatched) == 4
    assert 0 < state.messages < 0.8 * sum(each[-1].ticks for each in views[0].agents.values())


@pytest.mark.slow
def test_momentum_settles_a_long_path_under_more_delay_than_it_was_chosen_for(start):
    robots = [
        {"name": f"r{i}", "start": [i, 0], "intruder": [i * i % 7, i % 3], "beta": 0.4 + i / 30}
        for i in range(16)
    ]
    team = {"robots": robots, "graph": {"type": "path"}, "tolerance": 1e-3}
    team = dict(load_scenario(team).document, network={"loss": 0.1, "jitter": 0.1})
    summary = start(*ATF, "up", write_scenario(team), "--json", "--out", "run").summary()
    assert summary["status"] == "converged" and summary["law"]["momentum"] >= 0.8
    assert distance(summary, optimum(team)) < 2e-3
    assert summary["messages"] == pytest.approx(16 * 20 * summary["time"], rel=0.25)
