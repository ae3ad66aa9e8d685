"""A law of the user's on real rclpy and DDS."""

import shlex
import time
from pathlib import Path

import pytest

from atf_ros.results.reading import read_run
from support.cases import ROOT
from support.live import ATF, until, write_scenario
from support.manual import blocks, write_law_tutorial
from support.oracle import distance, optimum
from support.real_robot import stopped_at
from support.runs import trio

LAW = """
import time
from pathlib import Path
from atf_ros import Law

class Onward(Law):
    def step(self, agent, dt):
        agent.u = agent.x + [5.0, 0.0]
        if Path("raise").exists() and agent.name in ("tb", "b"):
            raise RuntimeError("it broke")
        while Path("hang").exists():
            time.sleep(0.01)
"""


@pytest.mark.slow
def test_the_tutorials_live_swarm(start):
    write_law_tutorial()
    summary = start(*ATF, *shlex.split(blocks("custom-laws.md", "sh")[1])[1:], "--json").summary()
    assert (summary["status"], summary["e_wz"]) == ("converged", None)
    columns = read_run(Path("live")).columns
    assert columns["r1/signal/slope"][-1] < 0.1
    assert columns["r1/s0"][-1] == pytest.approx(columns["sigma0"][-1], abs=0.01)


@pytest.mark.slow
def test_own_messages_over_links_by_range_with_a_restart(start):
    document = trio(
        law={
            "type": f"{ROOT}/examples/pi_consensus.py:PiConsensus",
            "parameters": {"mixing": 4, "integral": 3},
        },
        graph={"type": "range", "radius": 9},
        network={"loss": 0.2},
        events=[{"at": 2, "stop": "a"}, {"at": 3, "start": "a"}],
        duration=90,
        tolerance=0.005,
    )
    summary = start(*ATF, "up", write_scenario(document), "--processes", "2", "--json").summary()
    assert summary["status"] == "converged" and distance(summary, optimum(document)) < 0.006


@pytest.mark.slow
def test_a_failed_law_faults_a_simulated_swarm(start):
    Path("onward.py").write_text(LAW)
    Path("raise").touch()
    document = trio(law={"type": "onward.py:Onward"}, plant={"model": "burger"}, duration=4)
    summary = start(*ATF, "up", write_scenario(document), "--json").summary()
    assert summary["status"] == "faulted" and "onward.py:10" in summary["faults"]["b"]
    assert summary["robots"]["b"]["position"] == pytest.approx([4, 0], abs=0.01)
    assert summary["robots"]["c"]["position"][0] > 2.3


@pytest.mark.slow
def test_a_real_robot_stops_names_the_line_and_waits_for_go(start, base):
    Path("onward.py").write_text(LAW)
    robots = [{"name": "tb", "start": [0, 0, 0], "intruder": [50, 0]}]
    team = {"law": {"type": "onward.py:Onward"}, "plant": {"model": "burger"}, "robots": robots}
    robot = start(*ATF, "robot", write_scenario(team), "tb", "--go")
    for trouble, words in (("raise", "onward.py:10"), ("hang", "onward.py:12: the law has hung")):
        until(lambda: base.speeds[0] > 0.1, 60, lambda: robot.err)
        Path(trouble).touch()
        began = time.monotonic()
        assert stopped_at(base) - began < 0.5
        robot.says(words)
        Path(trouble).unlink()
        seen = len(base.commands)
        until(lambda seen=seen: len(base.commands) > seen + 20)
        assert not base.moving
        assert start(*ATF, "go").wait(30) == 0
    until(lambda: base.speeds[0] > 0.1)
