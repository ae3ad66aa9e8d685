"""atf set, the monitor's parameters and the page, over real DDS."""

import signal
from pathlib import Path

import pytest

from atf_ros import simulate
from atf_ros.cli.main import main
from atf_ros.results.reading import read_run
from atf_ros.results.recorded_events import recorded_events
from support.browser import Tab, address_of
from support.live import ATF, until, write_scenario
from support.oracle import distance, optimum
from support.swarms import Odometer, processes_of, quick_team


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["rate=5"], "rate: cannot change"),
        (["quadratic", "problem.gamma1=-1"], "must be at least 0"),
        (["quadratic"], "nothing to change"),
    ],
)
def test_a_mistake_is_refused_before_ros_starts(words, complaint, capsys):
    assert main(["set", *words]) == 2 and complaint in capsys.readouterr().err


@pytest.mark.slow
def test_a_robot_that_was_away_catches_up_with_no_monitor(start, probe):
    team = quick_team()
    processes = processes_of(team)
    running = {label: start(*each.command()) for label, each in processes.items()}
    odometer = Odometer(probe, team)
    odometer.settles_at(optimum(team), within=0.05)
    for label in ("monitor", "robot c"):
        running[label].kill()

    refused = start(*ATF, "set", "problem.gama2=3")
    assert refused.wait(60) == 2 and "did you mean gamma2" in refused.err
    told = start(*ATF, "set", "problem.gamma2=0.1", "robots.c.intruder=[1, 1]")
    assert told.wait(60) == 1
    assert told.out.splitlines()[:4] == ["a: changed", "b: changed", "no: changed", "c: NO ANSWER"]
    start(*processes["robot c"].command())
    team["problem"]["gamma2"], team["robots"][2]["intruder"] = 0.1, [1, 1]
    odometer.settles_at(optimum(team))
    again = start(*ATF, "set", "run/scenario.yaml", "law.alpha1=0.7")
    assert again.wait(60) == 0 and again.out.count(": changed") == 4


@pytest.mark.slow
def test_parameters_and_the_page_change_the_team_and_its_folder_repeats_them(browser, start, probe):
    from rcl_interfaces.srv import GetParameters, SetParameters
    from rclpy.parameter import Parameter

    def put(name, value):
        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        return probe.call(SetParameters, "/atf_monitor/set_parameters", request).results[0]

    def alpha1():
        request = GetParameters.Request(names=["law.alpha1"])
        return (
            probe.call(GetParameters, "/atf_monitor/get_parameters", request).values[0].double_value
        )

    team = quick_team(law={}, plant={"model": "unicycle"})
    up = start(
        *ATF,
        "up",
        write_scenario(team),
        "--processes",
        "1",
        "--out",
        "run",
        "--json",
        "--view",
        "0",
    )
    odometer, tab = Odometer(probe, team), Tab(browser, address_of(up))
    tab.says("#team", "active 4 of 4")
    before, refusal = alpha1(), put("problem.gamma1", -1.0)
    assert not refusal.successful and "must be at least 0" in refusal.reason
    assert put("problem.gamma1", 8).successful and put("robots.a.intruder", [2.0, 2.0]).successful
    until(lambda: alpha1() < 0.25 * before)
    team["problem"]["gamma1"], team["robots"][0]["intruder"] = 8, [2, 2]
    odometer.settles_at(optimum(team))

    for text, answer in (("fast", "must be a finite number"), ("0.05", "sent law.alpha1=0.05")):
        tab.page.locator("input.mantine-TextInput-input:visible").last.fill(text)
        tab.press("Set the value")
        tab.says("#change", answer)
    until(lambda: alpha1() == 0.05)
    up.send_signal(signal.SIGINT)
    assert up.summary()["law"]["alpha1"] == 0.05
    marks = " ".join(event.text for event in recorded_events(read_run(Path("run"))))
    assert "problem.gamma1 = 8" in marks and "law.alpha1 = 0.05" in marks
    assert distance(simulate("run/scenario.yaml").summary, optimum(team)) < 1e-3
